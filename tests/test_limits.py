"""Input at each stated limit is handled in under a GiB, and input past it is refused."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from geotag.access.image import MAX_TIEPOINTS
from geotag.text import sheet
from geotag.tiff import reader, survey
from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.tiffs import make

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
CAPPED = (
    "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); "
    "import geotag.cli as c; c.main()"
)


def points(count):
    return t.tiepoints([(n % 999, n // 999, 5e5 + n / 7, 4e6 - n / 3) for n in range(count)])


def beside(name, text):
    make(), Path(name).write_text(text)


def aux(inside):
    beside(
        "a.tif.aux.xml",
        f"<PAMDataset><GeoTransform>1,1,0,2,0,-1</GeoTransform>{inside}</PAMDataset>",
    )


def blocks():
    count, size = survey.MAX_BLOCKS, 8 * survey.MAX_BLOCKS
    index = {273: (16, count, 4096), 279: (16, count, 4096 + size)}
    with make("a.tif", t.clean() | index, big=True).open("r+b") as file:
        file.seek(4096)
        (np.arange(count, dtype="<u8") + 4096 + 2 * size).tofile(file)
        np.ones(count, "<u8").tofile(file)
        file.truncate(4096 + 2 * size + count)


def entries():
    private = {40000 + n: (t.LONG, [10**6 + n]) for n in range(reader.MAX_ENTRIES - 20)}
    make(
        "a.tif",
        t.clean(),
        *[t.overview(private)] * (reader.MAX_TOTAL_ENTRIES // reader.MAX_ENTRIES - 1),
    )


def values():
    count = reader.MAX_TOTAL_VALUE_BYTES // reader.MAX_VALUE_BYTES
    doubles = {t.DOUBLES: t.doubles(*range(reader.MAX_VALUE_BYTES // 8 - 100))}
    make("a.tif", *[t.clean() | doubles] * count)


AT_THE_LIMIT = {
    "tiepoints": lambda: make("a.tif", points(MAX_TIEPOINTS - 500) | t.geokeys(t.UTM)),
    "pages": lambda: make("a.tif", *[t.clean()] * reader.MAX_DIRECTORIES, size=(1, 1)),
    "entries": entries,
    "values": values,
    "blocks": blocks,
    "XML elements": lambda: aux("<Metadata>" + '<MDI k="a"/>' * 999_000 + "</Metadata>"),
    "XML points": lambda: beside(
        "a.tif.aux.xml",
        "<PAMDataset><GCPList>"
        + "".join(
            f'<GCP Id="{n}" Pixel="{n}" Line="{n % 7}" X="{n}" Y="2"/>' for n in range(249_000)
        )
        + "</GCPList></PAMDataset>",
    ),
}


def capped(line):
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, *line.split()],
        capture_output=True,
        text=True,
        env=one_thread,
    )
    assert "Memory" not in result.stderr and "Traceback" not in result.stderr, (
        line,
        result.stderr[-500:],
    )
    return result


@pytest.mark.slow
@pytest.mark.parametrize("case", AT_THE_LIMIT)
def test_input_at_a_limit(case):
    AT_THE_LIMIT[case]()
    for line in (
        "validate a.tif",
        "adjust a.tif --translate 1 1 --page all --sidecars update",
        "undo",
    ):
        result = capped(line)
        assert result.returncode < 2, result.stderr[-500:]
    Path("a.tif").unlink()


@pytest.mark.slow
def test_the_largest_points_file():
    beside(
        "p.csv",
        "col,row,x,y\n" + "".join(f"{n % 8},{n / 4e4},{n},{n % 9}\n" for n in range(200_000)),
    )
    assert capped("set a.tif --points p.csv").returncode == 0


def test_240_mib_of_tiepoints_are_refused():
    many = {t.TIEPOINT: (t.DOUBLE, 6 * 349_000, 2**16)}
    os.truncate(make("a.tif", *[many] * 15), 2**25)
    assert "over the limit" in capped("validate a.tif").stderr


@pytest.mark.parametrize(
    ("tag", "words"),
    [
        ({t.TIEPOINT: (t.DOUBLE, 6 * 400_000, 2**16)}, "400,000 tiepoints are over geotag's limit"),
        ({t.DOUBLES: (t.DOUBLE, 3 * 10**6, 2**16)}, "over geotag's limit of 16 MiB"),
    ],
)
def test_a_long_tag_names_the_limit_and_is_not_called_damaged(tag, words):
    os.truncate(make("a.tif", t.clean() | tag), 2**25)
    for said in (refused("export a.tif"), run("validate a.tif", status=None).output):
        assert (words in said, "damage" in said, "sound copy" in said) == (True, False, False)


def table(row, rows):
    make()
    with open("t.csv", "w", encoding="utf-8") as file:
        file.write("file,west,south,east,north,remark 🌍\n")
        file.writelines(map(row, range(rows)))
    assert os.path.getsize("t.csv") <= sheet.MAX_BYTES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "rows", "words"),
    [
        (lambda n: f"{n}.tif,{n},1,{n + 1},2,{'x' * 50_000}\n", 5000, "5,000 bad rows"),
        (lambda n: f"{n}.tif,0,1,1,2,{n:0>50000}🌍\n", 5000, "over the limit"),
        (lambda n: f"{n}.tif{f',{n}' * 500}\n", 80_000, "over the limit"),
        (lambda n: "," * 1000, 200_000, "over the limit"),
    ],
    ids=["repeated text", "distinct text", "many cells", "one row"],
)
def test_the_largest_tables(row, rows, words):
    table(row, rows)
    assert words in capped("set --table t.csv").stderr
    os.unlink("t.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("chunk", range(4, 12))
def test_a_table_reads_alike_wherever_its_chunks_end(encoding, chunk, monkeypatch):
    monkeypatch.setattr(sheet, "_CHUNK_BYTES", chunk)
    text = 'Relevé\r\n\r\nfile;x\r\r\né.tif;"1\r\n2"\rb.tif;3\r\n\x1a'
    found = sheet.read_sheet(text.encode(encoding), lambda cells: "file" in cells)
    assert found == (["file", "x"], [(5, ["é.tif", "1\n2"]), (6, ["b.tif", "3"])], ";")
