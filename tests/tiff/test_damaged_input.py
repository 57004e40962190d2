import os
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geotag
from tests.support.commands import refused, run
from tests.support.exercise import exercise, seeds
from tests.support.oracles import everything_else, gdal_view, geo_tags
from tests.support.tiffs import (
    DOUBLE,
    KEYS,
    LONG,
    NORTH_UP,
    SCALE,
    SHORT,
    TIEPOINT,
    clean,
    doubles,
    make,
    scaled,
    tiff_bytes,
)

GOOD = tiff_bytes(clean())
NEXT_POINTER = 8 + 2 + 12 * 12


def with_next(offset):
    return GOOD[:NEXT_POINTER] + struct.pack("<I", offset) + GOOD[NEXT_POINTER + 4 :]


UNREADABLE = {
    "empty": (b"", "the file is empty"),
    "png": (b"\x89PNG\r\n\x1a\n" + bytes(40), "PNG"),
    "xml": (b"<?xml version='1.0'?><Error/>", "XML"),
    "cut header": (GOOD[:6], "cut short"),
    "cut directory": (GOOD[:60], "cut short"),
    "offset past the end": (GOOD[:4] + struct.pack("<I", 10**9) + GOOD[8:], "past the end"),
    "no entries": (GOOD[:8] + bytes(2) + GOOD[10:], "0 entries"),
    "2^31 entries": (b"II+\0" + struct.pack("<HHQQ", 8, 0, 16, 2**31) + bytes(99), "limit"),
}
DAMAGED = {
    "loop": (with_next(8), "loop"),
    "next past the end": (with_next(10**9), "past the end"),
    "cut pixels": (GOOD[:-10], "pixel data"),
    "cut values": (GOOD[:170], "cut short"),
    "count of 2^31": (tiff_bytes(clean() | {TIEPOINT: (DOUBLE, 2**31, 8)}), "past the end"),
    "2^31 strips": (tiff_bytes(clean() | {273: (LONG, 2**31, 8)}), "past the end"),
}


@pytest.mark.parametrize("line", ["info", "validate", "fix", "set --origin 1 2", "export", "strip"])
@pytest.mark.parametrize("case", UNREADABLE)
def test_an_unreadable_file_gets_one_line(case, line):
    data, cause = UNREADABLE[case]
    Path("bad.tif").write_bytes(data)
    message = refused(line, "bad.tif")
    assert message.startswith("bad.tif: error: ")
    assert cause in message


@pytest.mark.parametrize("case", DAMAGED)
def test_a_damaged_file_gets_one_finding_and_no_edit(case):
    data, cause = DAMAGED[case]
    Path("bad.tif").write_bytes(data)
    (finding,) = geotag.validate("bad.tif").findings
    assert finding.rule == "tiff-damaged"
    assert cause in finding.message
    assert refused("adjust --translate 1 1 bad.tif").startswith("bad.tif: error: ")


def test_a_tag_that_cannot_be_read_can_be_replaced():
    Path("bad.tif").write_bytes(DAMAGED["count of 2^31"][0])
    run("set bad.tif --geotransform", *NORTH_UP)
    run("validate --strict bad.tif")


def test_overlapping_values_are_found_and_the_other_is_kept():
    path = make("a.tif", clean() | {50000: (DOUBLE, 4, NEXT_POINTER + 12 + 4 + 8)})
    assert "overlaps" in geotag.validate(path).findings[0].message
    rest = everything_else(path)
    run("set --origin 1 2 --pixel-size 3 4", path)
    assert (everything_else(path), gdal_view(path)[0]) == (rest, (1, 3, 0, 2, 0, -4))


def test_unsorted_and_repeated_entries_are_mended_and_the_repeat_is_undone():
    entries = [*reversed(clean().items()), (SCALE, doubles(99, 99, 0))]
    path = make("a.tif", entries)
    before, seen = geo_tags(path), gdal_view(path)
    assert {finding.rule for finding in geotag.validate(path).findings} == {"tag-order"}
    run("fix", path)
    assert (geotag.validate(path).findings, gdal_view(path)) == ((), seen)
    run("undo")
    assert geo_tags(path) == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_damage_stays_under_a_memory_cap():
    for name, (data, _) in (UNREADABLE | DAMAGED).items():
        Path(f"{name}.tif").write_bytes(data)
    # Sparse, so that the absurd counts do fit in the file.
    for name, tag, kind in (
        ("huge keys", KEYS, SHORT),
        ("huge points", TIEPOINT, DOUBLE),
        ("huge strips", 273, LONG),
    ):
        os.truncate(make(f"{name}.tif", clean() | {tag: (kind, 2**31, 4096)}), 2**35)
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); "
        "import geotag.cli as c; c.main()"
    )
    for line in ("validate", "info", "adjust --translate 1 1"):
        result = subprocess.run(
            [sys.executable, "-c", capped, *line.split(), "."], capture_output=True, text=True
        )
        assert result.returncode == 2
        assert "unexpected" not in result.stderr
        assert "Traceback" not in result.stderr
    for path in Path().glob("huge*"):
        path.unlink()


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_named_pipe_is_not_waited_for():
    os.mkfifo("pipe.tif")
    for line in ("info", "fix"):
        assert "not a regular file" in refused(line, "pipe.tif")


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.sampled_from(seeds()),
    st.lists(
        st.tuples(st.integers(0, 700), st.sampled_from([0, 1, 2, 8, 12, 127, 240, 255])), max_size=6
    ),
    st.integers(0, 9000),
)
def test_mutated_bytes_raise_only_geotag_errors(seed, changes, length):
    data = bytearray(seed)
    for at, value in changes:
        data[at % len(data)] = value
    exercise(Path("mutant.tif"), bytes(data[:length]))


def test_files_that_share_a_directory_are_each_judged_on_their_own():
    moved = tiff_bytes(clean() | scaled(x=510000))
    assert moved[:NEXT_POINTER] == GOOD[:NEXT_POINTER]
    for name, data in (("a", GOOD), ("b", GOOD[: NEXT_POINTER + 30]), ("c", moved)):
        Path(f"{name}.tif").write_bytes(data)
    assert [report.valid for report in geotag.validate_many(".")] == [True, False, True]
    assert [geotag.read(name).transform.c for name in ("a.tif", "c.tif")] == [500000, 510000]
