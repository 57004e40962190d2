"""Times `identify` and the commands that name towns, against another checkout of geotag.

    python -m tests.benchmarks.identify OTHER_CHECKOUT

It compares CPU time, which other work on the machine disturbs less than the time on the clock.
"""

import compileall
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import geotag
from tests.support.misplaced import header_only

ROUNDS, TILES = 5, 2000
JOBS = [
    "identify munich.tif --near 11.57 48.14",
    "identify new-york.tif --near -73.99 40.75",
    "identify degrees.tif --near 4.84 45.76",
    "identify hemisphere.tif --near 121 25",
    "validate --jobs 1 utm",
    "validate --jobs 1 lonlat",
    "info --json --jobs 1 utm",
]


def cpu_seconds(checkout, job):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "geotag", *job.split()]
    subprocess.run(
        command, env=os.environ | {"PYTHONPATH": checkout}, capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def make_images():
    for name, x, y, pixel, code in (
        ("munich", 691_000, 5_336_000, 1, None),
        ("new-york", 988_000, 212_000, 1, None),
        ("degrees", 4.8, 45.7, 1e-5, None),
        ("hemisphere", 300_500, 2_770_300, 1, 32751),
    ):
        header_only(f"{name}.tif", (x, pixel, 0, y, 0, -pixel), (400, 300), code)
    for folder, x, y, pixel, code in (
        ("utm", 65e4, 535e4, 1, 32632),
        ("lonlat", 9, 48, 1e-5, 4326),
    ):
        os.mkdir(folder)
        for n in range(TILES):
            left, top = x + n % 50 * 1000 * pixel, y - n // 50 * 1000 * pixel
            header_only(f"{folder}/{n}.tif", (left, pixel, 0, top, 0, -pixel), (1000, 1000), code)


def main(other, *chosen):
    checkouts = str(Path(geotag.__file__).parents[1]), os.path.abspath(other)
    for checkout in checkouts:
        compileall.compile_dir(Path(checkout, "geotag"), quiet=1)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        make_images()
        for job in (job for job in JOBS if not chosen or job.split()[0] in chosen):
            rounds = [[cpu_seconds(each, job) for each in checkouts] for _ in range(ROUNDS)]
            ours, theirs = map(statistics.median, zip(*rounds, strict=True))
            print(f"{job}: {ours:.3f} s against {theirs:.3f} s, {theirs / ours:.2f}x", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
