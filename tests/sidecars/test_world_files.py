from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

LINES = ["0.5", "0", "0", "-0.25", "500000.25", "3999999.875"]
PLAIN = "\n".join(LINES) + "\n"
AS_SAVED = {
    "UTF-8 mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-be"),
    "old Mac lines": "\r".join(LINES).encode(),
    "decimal commas": PLAIN.replace(".", ",").encode(),
    "Fortran": PLAIN.replace("0.5", "0.5D+00").replace("-0.25", "-2.5d-1").encode(),
    "blank lines and tabs": "\r\n\r\n\t".join(["", *LINES, ""]).encode(),
    "title and notes": (
        "Zürich survey\n" + PLAIN.replace("0.5\n", "0.5 pixel width\n") + "end"
    ).encode("cp1252"),
    "title that starts with a number": ("2024 survey\n" + PLAIN).encode(),
    "grouped": PLAIN.replace("500000.25", "500,000.25").encode(),
    "typographic minus": PLAIN.replace("-", "\u2212").encode(),
}


@pytest.mark.parametrize("case", AS_SAVED)
def test_a_world_file_as_people_save_it(case):
    Path("SCAN.TFW").write_bytes(AS_SAVED[case])
    run("import", make("scan.tif"))
    assert gdal_view("scan.tif")[0] == (500000, 0.5, 0, 4000000, 0, -0.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("500000.25", "500,000"), "line 5: '500,000' is ambiguous"),
        ("\n".join(LINES[:5]), "has 5, the last on line 5"),
        (PLAIN + "7\n", "line 7"),
        (PLAIN.replace("-0.25", "NaN"), "line 4"),
        (PLAIN.replace("-0.25", "minus"), "line 4"),
        ("1\n2\n2\n4\n0\n0\n", "singular"),
        (PLAIN + " " * 70_000, "limit"),
    ],
    ids=range(7),
)
def test_a_bad_world_file_changes_nothing(text, cause):
    Path("a.tfw").write_text(text)
    message = refused("import", make())
    assert "a.tfw" in message
    assert cause in message


@pytest.mark.parametrize("keys", [t.UTM, t.UTM_POINT])
def test_gdal_reads_our_world_file_as_it_reads_the_tags(keys):
    run("export -o bare.tfw", make("a.tif", t.matrix() | t.geokeys(keys)))
    assert gdal_view(make("bare.tif", {}), sidecars=True)[0] == gdal_view("a.tif")[0]


def test_export_replaces_a_different_file_only_with_force():
    make()
    assert "to write" in run("export a.tif --dry-run").stdout
    assert not Path("a.tfw").exists()
    assert [run_json("export a.tif")[0]["changed"] for _ in range(2)] == [True, False]
    Path("a.tfw").write_text(PLAIN)
    assert "--force" in refused("export a.tif")
    run("export a.tif --force")
    assert Path("a.tfw").read_text().split() == ["10", "0", "0", "-20", "500005", "3999990"]
    assert "is a TIFF" in refused("export a.tif -o a.tif --force")
    assert not geotag.import_sidecars("a.tif").changed


def test_two_images_never_share_one_output():
    make("x/a.tif"), make("y/a.tif", t.scaled(x=1))
    assert (
        f"already the output for {Path('x/a.tif')}"
        in run("export x y -o out/ --force", status=2).stderr
    )
    assert geotag.read_world_file("out/a.tfw").c == 500000
    assert "need a folder" in refused("export x y -o one.tfw")


def test_import_takes_the_prj_too():
    make("source.tif")
    run("export source.tif -o a.tifw"), run("export source.tif -o a.prj")
    run("import", make("a.tif", {}))
    assert gdal_view("a.tif") == gdal_view("source.tif")
    assert "no world file" in refused("import", make("b.tif"))
