"""Input at each stated limit is handled in under a GiB, and input past it is refused."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from geotag.access.image import MAX_TIEPOINTS
from geotag.tiff import reader, survey
from tests.support import tiffs as t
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
