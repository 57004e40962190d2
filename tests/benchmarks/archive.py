"""Reading, validating and editing against rasterio and GDAL: python -m tests.benchmarks.archive"""

import os
import shutil
import struct
import tempfile
from pathlib import Path

import rasterio
from affine import Affine

import geotag
from tests.benchmarks.harness import GEOTAG, compare, cost, python
from tests.support.layouts import by_gdal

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


def tiles(folder, count):
    """Tiles as GDAL writes them, each in its own place."""
    data = by_gdal("tile.tif", size=256, tiled=True, compress="deflate").read_bytes()
    origin = struct.pack("<2d", 500000, 4000000)
    assert data.count(origin) == 1
    os.mkdir(folder)
    for number in range(count):
        place = struct.pack("<2d", 300000 + 1280 * (number % 300), 4000000 + 5120 * (number // 300))
        Path(folder, f"{number:06}.tif").write_bytes(data.replace(origin, place))
    return folder


def sparse(name, side):
    """Uncompressed tiles, all with their place in the file and none written."""
    place = {"crs": "EPSG:32633", "transform": Affine(1, 0, 500000, 0, -1, 4000000)}
    with rasterio.open(name, "w", "GTiff", side, side, 1, dtype="uint8", tiled=True, **place):
        pass
    print(f"({name} has {os.path.getsize(name):,} bytes)")
    return name


def corpus(source):
    os.mkdir("corpus")
    for number, path in enumerate(sorted(source.glob("*/*.tif*"))):
        shutil.copyfile(path, f"corpus/{number}.tif")
    return "corpus"


def main(shared):
    folders = {"8,000 tiles": tiles("read", 8000)} | (
        {"the corpus": corpus(shared)} if shared else {}
    )
    for label, folder in folders.items():
        peer = python(THEIR_READ, folder)
        compare(f"read, {label}", python(OUR_READ, folder), peer, 3)
        compare(f"validate, {label}", [*GEOTAG, "validate", folder], peer, 3)
    tuned = python(PEER_READS_WITHOUT_LISTING + THEIR_READ, "read")
    compare(
        "read, against rasterio told not to look for sidecars", python(OUR_READ, "read"), tuned, 3
    )

    adjust = [*GEOTAG, "adjust", "--translate", "1.5", "2.5"]
    compare(
        "adjust, 3,000 tiles",
        [*adjust, tiles("ours", 3000)],
        python(THEIR_EDIT, tiles("theirs", 3000)),
        3,
    )
    assert geotag.read("ours/002999.tif").transform == geotag.read("theirs/002999.tif").transform

    def bounds(path):
        return lambda n: [*GEOTAG, "set", path, "--bounds", n, 0, 256, 256]

    gdal_edit = ["/usr/bin/python3", shutil.which("gdal_edit.py"), "theirs/000000.tif", "-a_ullr"]
    compare(
        "one set --bounds", bounds("ours/000000.tif"), lambda n: [*gdal_edit, n, 256, 256, 0], 15
    )
    compare(
        "an edit of 10 GB against one of 1 MB",
        bounds(sparse("huge.tif", 100_000)),
        bounds(sparse("small.tif", 1000)),
        15,
    )

    for count in (10_000, 100_000):
        folder = tiles(str(count), count)
        for line in ("validate", "validate --format html", "adjust --translate 1 1"):
            print(
                f"{line}, {count:,} tiles: {{:.2f}} s, peak {{:.0f}} MB".format(
                    *cost([*GEOTAG, *line.split(), folder])
                )
            )
        print(
            f"undo, {count:,} tiles: {{:.2f}} s, peak {{:.0f}} MB".format(*cost([*GEOTAG, "undo"])),
            flush=True,
        )


if __name__ == "__main__":
    data = os.environ.get("GEOTAG_TEST_DATA")
    source = data and Path(data, "corpus").absolute()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["XDG_STATE_HOME"] = scratch
        main(source)
