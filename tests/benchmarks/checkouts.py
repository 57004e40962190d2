"""This checkout of geotag against another, to see what a change has cost or gained.

GEOTAG_OTHER=FOLDER python -m tests.benchmarks.checkouts [batch] [single] [table] [identify]
"""

import compileall
import os
import shutil
import sys
from pathlib import Path

import geotag
from tests.benchmarks.archive import OUR_READ, bounds, tiles
from tests.benchmarks.harness import compare, run_parts
from tests.support.misplaced import header_only

CHECKOUTS = Path(geotag.__file__).parents[1], Path(os.environ["GEOTAG_OTHER"]).absolute()


def in_both(label, arguments, repeats, start=("-m", "geotag"), **options):
    """`arguments` makes Python's arguments from a number that no other call gets."""

    def side(index):
        python = ["env", f"PYTHONPATH={CHECKOUTS[index]}", sys.executable, *start]
        return lambda n: [*python, *arguments(2 * n + index)]

    compare(label, side(0), side(1), repeats, **options)


def batch():
    tiles("many", 8000), tiles("fewer", 3000)
    in_both("read, 8,000 tiles", lambda _: ["many"], 11, start=("-c", OUR_READ))
    in_both("validate, 8,000 tiles", lambda _: ["validate", "many"], 11)
    in_both("info, 8,000 tiles", lambda _: ["info", "--json", "many"], 7)
    in_both("adjust, 3,000 tiles", lambda _: ["adjust", "--translate", 1.5, 2.5, "fewer"], 11)


def single():
    path = tiles("one", 1) + "/000000.tif"
    in_both("one set --bounds", lambda n: ["set", path, "--bounds", *bounds(n)], 61)


def table(count=100_000):
    def rows(shift, crs=("crs", "EPSG:32633")):
        shutil.rmtree("tiles", ignore_errors=True)
        tiles("tiles", count)  # anew, so that neither side meets what the other wrote
        with open("tiles/places.csv", "w", encoding="utf-8") as file:
            print("file,west,south,east,north", *crs[:1], sep=",", file=file)
            for number in range(count):
                row, col = divmod(number, 300)
                step = (1280 * col, 5120 * row) * 2
                edges = map(sum, zip(bounds(shift), step, strict=True))
                print(f"{number:06}.tif", *edges, *crs[1:], sep=",", file=file)
        return ["set", "--table", "tiles/places.csv"]

    for label, arguments in {
        "--dry-run --jobs 1": lambda n: [*rows(n), "--dry-run", "--jobs", 1],
        "for real": rows,
        "with no crs column": lambda n: rows(n, crs=()),
    }.items():
        in_both(f"set --table {label}", arguments, 2, warm_up=False)


def identify():
    for near, x, y, pixel, code in (
        ((11.57, 48.14), 691_000, 5_336_000, 1, None),
        ((-73.99, 40.75), 988_000, 212_000, 1, None),
        ((4.84, 45.76), 4.8, 45.7, 1e-5, None),
        ((121, 25), 300_500, 2_770_300, 1, 32751),
        ((-0.12, 51.5), 530_000, 180_000, 1, None),
        ((151.2, -33.87), 334_000, 6_251_000, 1, 32755),
        ((37.6, 55.75), 4_187_000, 7_509_000, 1, None),
    ):
        header_only("a.tif", (x, pixel, 0, y, 0, -pixel), (400, 300), code)
        line = ["identify", "a.tif", "--near", *near]
        in_both(f"identify --near {near}", lambda _, line=line: line, 15)


if __name__ == "__main__":
    compileall.compile_dir(CHECKOUTS[1] / "geotag", quiet=1)
    run_parts(batch, single, table, identify)
