"""No file that GDAL cannot open is valid, and few that it can open are called damaged."""

import random
import struct
from pathlib import Path

import pytest
import rasterio

import geotag
from tests.support import tiffs as t
from tests.support.layouts import by_gdal

BASELINE = [254, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 280, 281, 284, 317]
BASELINE += [320, 322, 323, 324, 325, 338, 339, 340, 341, 530]
VALUES = [
    0,
    0,
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    12,
    16,
    24,
    33,
    64,
    255,
    999,
    65535,
    2**31 - 1,
    2**32 - 1,
]


def originals():
    layouts = [
        {},
        {"bands": 3, "blockysize": 8, "compress": "lzw"},
        {"bands": 4, "tiled": True, "blockxsize": 16, "blockysize": 16, "interleave": "band"},
        {"bands": 3, "compress": "jpeg", "photometric": "ycbcr"},
    ]
    return [by_gdal("sound.tif", **each).read_bytes() for each in layouts] + [
        t.tiff_bytes(t.clean())
    ]


def damaged(original, rng):
    """Changes the number, type, count or value of one baseline tag."""
    data = bytearray(original)
    (start,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, start)
    entries = {
        at: struct.unpack_from("<HHII", data, at)
        for at in range(start + 2, start + 2 + 12 * count, 12)
    }
    at = rng.choice([at for at, entry in entries.items() if entry[0] in BASELINE])
    entry, part = list(entries[at]), rng.choice([0, 1, 2, 3, 3, 3])
    entry[part] = rng.choice([BASELINE, range(19), VALUES, VALUES][part])
    entries[at] = tuple(entry)
    for at, each in zip(entries, sorted(entries.values()), strict=True):
        struct.pack_into("<HHII", data, at, *each)
    return data, entry


def opens(path):
    try:
        rasterio.open(path).close()
    except (rasterio.RasterioIOError, KeyError):
        return False
    return True


def is_valid(path):
    try:
        return geotag.validate(path).valid
    except geotag.TiffError:
        return False


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_file_that_gdal_cannot_open_is_valid(seed):
    rng, sound, outcomes = random.Random(seed), originals(), []
    for _ in range(1000):
        data, entry = damaged(rng.choice(sound), rng)
        Path("a.tif").write_bytes(data)
        outcomes.append((opens("a.tif"), is_valid("a.tif")))
        assert outcomes[-1] != (False, True), entry
    assert min(outcomes.count((False, False)), outcomes.count((True, True))) > 200


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({278: (t.LONG, [0])}, "RowsPerStrip (tag 278) is 0"),
        ({339: (t.SHORT, [0])}, "SampleFormat (tag 339) is 0"),
        ({259: (t.SHORT, [77])}, "Compression (tag 259) is 77"),
    ],
)
def test_the_finding_names_the_tag(tags, words):
    (finding,) = geotag.validate(t.make("a.tif", t.clean() | tags)).findings
    assert finding.rule == "tiff-damaged" and words in finding.message
    assert not opens("a.tif")
