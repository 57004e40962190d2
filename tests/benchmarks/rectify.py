"""rectify against gdalwarp.

python -m tests.benchmarks.rectify [speed] [spline] [memory]
"""

import os
import zlib

import numpy as np
import tifffile
from numpy.lib.stride_tricks import sliding_window_view

from tests.benchmarks.harness import GEOTAG, compare, cost, run_parts
from tests.support.layouts import extra_tags
from tests.support.tiffs import UTM, geokeys, tiepoints

RECTIFY = [*GEOTAG, "rectify", "--model", "poly2", "--force"]
GDALWARP = ["gdalwarp", "-overwrite", "-multi", "-wo", "NUM_THREADS=ALL_CPUS"]
STRIP_ROWS = 16


def scan(name, side, bands=3, **options):
    """Turned by 11 degrees and bent, with nine control points."""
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
    line = (
        np.random.default_rng(0).integers(0, 255, (side, bands), "uint8").repeat(16, 0)[: 2 * side]
    )
    # Each row is the one above, moved a pixel: a view, so the image is never all in memory.
    pixels = sliding_window_view(line, side, axis=0)[:side].transpose(0, 2, 1)
    rows, cols = options.get("tile", (STRIP_ROWS, side))
    blocks = (
        np.ascontiguousarray(pixels[top : top + rows, left : left + cols])
        for top in range(0, side, rows)
        for left in range(0, side, cols)
    )
    if "tile" not in options:
        encode = zlib.compress if "compression" in options else bytes
        blocks = (encode(block.tobytes()) for block in blocks)
        options["rowsperstrip"] = STRIP_ROWS
    tags = extra_tags(tiepoints(points) | geokeys(UTM))
    shape = pixels.shape if bands > 1 else pixels.shape[:2]
    tifffile.imwrite(name, blocks, shape=shape, dtype="uint8", extratags=tags, **options)
    return name


def speed():
    for bands in (3, 1):
        source = scan("scan.tif", 8000, bands, tile=(256, 256))
        for name, gdal_name in (("nearest", "near"), ("bilinear", "bilinear"), ("cubic", "cubic")):
            ours = [*RECTIFY, "--resampling", name, source, "ours.tif"]
            theirs = [*GDALWARP, "-order", "2", "-r", gdal_name, source, "theirs.tif"]
            compare(f"8,000 x 8,000 x {bands}, {name}", ours, theirs, 3)


def noisy_scan(side, count):
    """Turned and bent, with points that are each about a pixel off."""
    rng = np.random.default_rng(0)
    u, v = rng.random((2, count))
    xs, ys = side * np.array([u + 0.2 * v + 0.03 * v * v, 0.2 * u - v + 0.02 * u * u])
    places = np.c_[xs + 500000, ys + 4000000] + rng.normal(0, 1, (count, 2))
    tags = tiepoints(np.c_[u * side, v * side, places].tolist()) | geokeys(UTM)
    pixels = rng.integers(0, 255, (side, side, 3), "uint8")
    tifffile.imwrite("scan.tif", pixels, tile=(256, 256), extratags=extra_tags(tags))
    return "scan.tif"


def spline():
    for side, count in ((4000, 50), (4000, 500), (1000, 500)):
        source = noisy_scan(side, count)
        ours = [*GEOTAG, "rectify", "--model", "tps", "--force", source, "ours.tif"]
        theirs = [*GDALWARP, "-tps", "-et", "0.01", source, "theirs.tif"]
        compare(f"{side:,} x {side:,} x 3, {count} points", ours, theirs, 3)


def memory():
    """Ten times the pixels. The strips are unpacked to disk, which takes 2 GB."""
    for label, options in {
        "compressed tiles": {"compression": "zlib", "tile": (256, 256)},
        "compressed strips": {"compression": "zlib"},
    }.items():
        seconds, peak = cost([*RECTIFY, scan("scan.tif", 25_300, **options), "ours.tif"])
        print(f"25,300 x 25,300, {label}: {seconds:.1f} s, peak {peak:.0f} MB", flush=True)
        os.unlink("ours.tif")


if __name__ == "__main__":
    run_parts(speed, spline, memory)
