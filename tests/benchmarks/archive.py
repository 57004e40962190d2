"""Reading, validating and editing, against rasterio and GDAL.

python -m tests.benchmarks.archive [read] [real] [adjust] [single] [scale] [delivery] [damage]
"""

import os
import shutil
import struct
from pathlib import Path

import rasterio
import tifffile
from affine import Affine

import geotag
from tests.benchmarks.harness import GEOTAG, compare, cost, python, run_parts
from tests.support.layouts import by_gdal
from tests.support.tiffs import NORTH_UP, clean, make
from tests.tiff.test_damaged_input import DAMAGED, UNREADABLE

SHARED = os.environ.get("GEOTAG_TEST_DATA")
CORPUS = sorted(Path(SHARED).absolute().glob("corpus/*/*.tif*")) if SHARED else []
FILES = "import sys, glob\npaths = sorted(glob.glob(sys.argv[1] + '/*.tif'))\n"
OUR_READ = (
    FILES
    + """
import geotag
for path in paths:
    ref = geotag.read(path)
    ref.transform, ref.crs and ref.crs.epsg
"""
)
THEIR_READ = (
    FILES
    + """
import rasterio
for path in paths:
    with rasterio.open(path) as dataset:
        dataset.transform, dataset.crs and dataset.crs.to_epsg()
"""
)
THEIR_EDIT = (
    FILES
    + """
import rasterio, affine
for path in paths:
    with rasterio.open(path, "r+") as dataset:
        dataset.transform = affine.Affine.translation(1.5, 2.5) * dataset.transform
"""
)
PEER_READS_WITHOUT_LISTING = "import os; os.environ['GDAL_DISABLE_READDIR_ON_OPEN'] = 'EMPTY_DIR'\n"


def tiles(folder, count, step=1280, across=300):
    """Tiles of 2,560 x 5,120 m as GDAL writes them, each in its own place."""
    data = by_gdal("tile.tif", size=256, tiled=True, compress="deflate").read_bytes()
    origin = struct.pack("<2d", 500000, 4000000)
    assert data.count(origin) == 1
    os.mkdir(folder)
    for number in range(count):
        row, col = divmod(number, across)
        place = struct.pack("<2d", 300000 + step * col, 4000000 + 5120 * row)
        Path(folder, f"{number:06}.tif").write_bytes(data.replace(origin, place))
    return folder


def sparse(name, side):
    """Uncompressed tiles, each with its place in the file, and a hole for their pixels."""
    shape = {"width": side, "height": side, "count": 1, "dtype": "uint8"}
    place = {"crs": "EPSG:32633", "transform": Affine.from_gdal(*NORTH_UP)}
    options = {"tiled": True, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(name, "w", "GTiff", **shape, **place, **options).close()
    tile_bytes, first = 256 * 256, os.path.getsize(name)
    with tifffile.TiffFile(name, mode="r+b") as file:
        tags = file.pages.first.tags
        count = tags["TileOffsets"].count
        end = first + count * tile_bytes
        tags["TileOffsets"].overwrite(tuple(range(first, end, tile_bytes)))
        tags["TileByteCounts"].overwrite((tile_bytes,) * count)
    os.truncate(name, end)
    assert geotag.validate(name).valid
    print(f"({name} has {end:,} bytes in {count:,} tiles)")
    return name


def corpus():
    os.mkdir("corpus")
    for number, path in enumerate(CORPUS):
        shutil.copyfile(path, f"corpus/{number}.tif")
    return "corpus"


def against_the_loop(label, folder, repeats):
    peer = python(THEIR_READ, folder)
    compare(f"read, {label}", python(OUR_READ, folder), peer, repeats)
    compare(f"validate, {label}", [*GEOTAG, "validate", folder], peer, repeats)


def real():
    if CORPUS:
        against_the_loop("the corpus", corpus(), 21)


def read():
    against_the_loop("8,000 tiles", tiles("tiles", 8000), 7)
    ours = python(OUR_READ, "tiles")
    tuned = python(PEER_READS_WITHOUT_LISTING + THEIR_READ, "tiles")
    compare("read, against rasterio told not to look for sidecars", ours, tuned, 3)


def adjust():
    ours = [*GEOTAG, "adjust", "--translate", "1.5", "2.5", tiles("ours", 3000)]
    compare("adjust, 3,000 tiles", ours, python(THEIR_EDIT, tiles("theirs", 3000)), 11)
    assert geotag.read("ours/002999.tif").transform == geotag.read("theirs/002999.tif").transform


def bounds(shift):
    """The first tile's bounds, moved some metres east."""
    return 300_001 + shift, 3_994_880, 302_561 + shift, 4_000_000


def single():
    def ours(path):
        return lambda n: [*GEOTAG, "set", path, "--bounds", *bounds(n)]

    def theirs(path):
        gdal_edit = ["/usr/bin/python3", shutil.which("gdal_edit.py")]
        return lambda n: [*gdal_edit, path, "-a_ullr", *(bounds(n)[i] for i in (0, 3, 2, 1))]

    tiles("two", 2)
    compare("one set --bounds", ours("two/000000.tif"), theirs("two/000001.tif"), 21)
    huge, small = sparse("huge.tif", 100_000), sparse("small.tif", 1000)
    compare("an edit of 10 GB against one of 1 MB", ours(huge), ours(small), 21)


def scale():
    for count in (10_000, 100_000):
        folder = tiles(str(count), count)
        for line in ("validate", "validate --format html", "adjust --translate 1 1", "undo"):
            seconds, peak = cost([*GEOTAG, *line.split(), *([] if line == "undo" else [folder])])
            print(f"{line}, {count:,} tiles: {seconds:.2f} s, peak {peak:.0f} MB", flush=True)


def delivery():
    for count in (10_000, 100_000):
        # All lie in their UTM zone. Beyond it plain validate is slower, which flatters the ratio.
        plain = [*GEOTAG, "validate", tiles(f"delivery{count}", count, step=2560, across=200)]
        compare(
            f"--delivery against plain validate, {count:,} tiles", [*plain, "--delivery"], plain, 3
        )


def damage():
    costs = []
    for data, _ in (UNREADABLE | DAMAGED).values():
        Path("bad.tif").write_bytes(data)
        for line in ("validate", "adjust --translate 1 1"):
            costs.append(cost([*GEOTAG, *line.split(), "bad.tif"], statuses=(1, 2)))
    seconds, peak = map(max, zip(*costs, strict=True))
    print(f"the worst of {len(costs)} runs on damaged files: {seconds:.2f} s, peak {peak:.0f} MB")
    for count in (1000, 10_000):
        path = make("pages.tif", *[clean()] * count, size=(1, 1))
        seconds, peak = cost([*GEOTAG, "adjust", "--translate", 1, 1, "--page", "all", path])
        print(f"an edit of {count:,} pages: {seconds:.2f} s, peak {peak:.0f} MB")


if __name__ == "__main__":
    run_parts(read, real, adjust, single, scale, delivery, damage)
