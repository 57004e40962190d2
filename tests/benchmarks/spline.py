"""rectify with a thin-plate spline against gdalwarp at the same accuracy.

python -m tests.benchmarks.spline
"""

import numpy as np
import tifffile

from tests.benchmarks.harness import GEOTAG, compare, run_parts
from tests.support.layouts import extra_tags
from tests.support.tiffs import UTM, geokeys, tiepoints

GDALWARP = ["gdalwarp", "-overwrite", "-multi", "-wo", "NUM_THREADS=ALL_CPUS", "-tps"]


def scan(side, count):
    """Turned and bent, with points that are each about a pixel off."""
    rng = np.random.default_rng(0)
    u, v = rng.random((2, count))
    xs, ys = side * np.array([u + 0.2 * v + 0.03 * v * v, 0.2 * u - v + 0.02 * u * u])
    places = np.c_[xs + 500000, ys + 4000000] + rng.normal(0, 1, (count, 2))
    tags = tiepoints(np.c_[u * side, v * side, places].tolist()) | geokeys(UTM)
    pixels = rng.integers(0, 255, (side, side, 3), "uint8")
    tifffile.imwrite("scan.tif", pixels, tile=(256, 256), extratags=extra_tags(tags))
    return "scan.tif"


def speed():
    for side, count in ((4000, 50), (4000, 500), (1000, 500)):
        source = scan(side, count)
        ours = [*GEOTAG, "rectify", "--model", "tps", "--force", source, "ours.tif"]
        theirs = [*GDALWARP, "-et", "0.01", source, "theirs.tif"]
        compare(f"{side:,} x {side:,} x 3, {count} points", ours, theirs, 3)


if __name__ == "__main__":
    run_parts(speed)
