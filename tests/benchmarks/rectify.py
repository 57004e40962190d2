"""rectify against gdalwarp.

python -m tests.benchmarks.rectify [speed] [memory]
"""

import os

import numpy as np
import tifffile

from tests.benchmarks.harness import GEOTAG, compare, cost, run_parts
from tests.support.layouts import extra_tags
from tests.support.tiffs import UTM, geokeys, tiepoints

RECTIFY = [*GEOTAG, "rectify", "--model", "poly2", "--force"]


def scan(name, side, **options):
    """RGB, turned by 11 degrees and bent, with nine control points."""
    points = [
        (
            u * side,
            v * side,
            500000 + side * (u + 0.2 * v + 0.03 * v * v),
            4000000 + side * (0.2 * u - v + 0.02 * u * u),
        )
        for u in (0, 0.5, 1)
        for v in (0, 0.5, 1)
    ]
    pixels = tifffile.memmap("pixels.tif", shape=(side, side, 3), dtype="uint8")
    line = np.random.default_rng(0).integers(0, 255, (side, 3), "uint8").repeat(16, 0)[: 2 * side]
    for row in range(side):
        pixels[row] = line[row : row + side]
    tifffile.imwrite(
        name, pixels, extratags=extra_tags(tiepoints(points) | geokeys(UTM)), **options
    )
    os.unlink("pixels.tif")
    return name


def speed():
    source = scan("scan.tif", 8000, rowsperstrip=16)
    for name, gdal_name in (("nearest", "near"), ("bilinear", "bilinear")):
        ours = [*RECTIFY, "--resampling", name, source, "ours.tif"]
        theirs = ["gdalwarp", "-overwrite", "-et", "0", "-order", "2", "-r", gdal_name]
        compare(f"8,000 x 8,000, {name}", ours, [*theirs, source, "theirs.tif"], 3)


def memory():
    """Ten times the pixels. This needs 6 GB of disk."""
    for label, options in {
        "strips": {},
        "compressed strips": {"compression": "zlib"},
        "compressed tiles": {"compression": "zlib", "tile": (256, 256)},
    }.items():
        seconds, peak = cost([*RECTIFY, scan("scan.tif", 25_300, **options), "ours.tif"])
        print(f"25,300 x 25,300, {label}: {seconds:.1f} s, peak {peak:.0f} MB", flush=True)
        os.unlink("ours.tif")


if __name__ == "__main__":
    run_parts(speed, memory)
