import pytest

from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.tiffs import geokeys, make


def test_diff_goes_by_meaning():
    (
        make(),
        make(
            "b.tif",
            t.matrix((500005, 10, 0, 3999990, 0, -20)) | geokeys(t.UTM_POINT | {3076: 9001}),
        ),
    )
    assert run_json("diff a.tif b.tif")[0]["shift"] == {
        "pixels": 0,
        "map_units": 0,
        "ground_metres": 0,
    }


def test_diff_measures_the_largest_shift():
    make(), make("b.tif", t.scaled(sx=11) | geokeys(t.UTM))
    assert run_json("diff a.tif b.tif", status=1)[0]["shift"] == {
        "pixels": 0.8,
        "map_units": 8,
        "ground_metres": pytest.approx(8 / 0.9996),
    }
    assert "8 m (0.8 pixels) apart" in run("diff a.tif b.tif --tolerance 0.5", status=1).stdout
    run("diff a.tif b.tif --tolerance 1")


@pytest.mark.parametrize(
    ("tags", "size", "words"),
    [
        (t.scaled() | geokeys(t.UTM | {3072: 32632}), (8, 6), "EPSG:32632"),
        (t.scaled() | geokeys(t.UTM | {4096: 5773}, 1), (8, 6), "5773"),
        (t.scaled(), (8, 6), "against none"),
        (geokeys(t.UTM), (8, 6), "b.tif has no placement"),
        (t.clean(), (9, 6), "9 x 6"),
    ],
)
def test_other_differences(tags, size, words):
    assert words in run("diff", make(), make("b.tif", tags, size=size), status=1).stdout


def test_sidecars_with_nothing_in_common():
    run("export", make()), run("export a.tif --format prj")
    assert "to compare" in refused("diff a.tfw a.prj")
    assert run_json("diff a.tif missing.tif", status=2) == [
        {"path": "missing.tif", "error": "no such file or directory"}
    ]
