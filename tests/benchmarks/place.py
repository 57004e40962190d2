"""`place` on a tiled scan of 20,000 x 20,000 pixels with no overviews."""

import json
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import time
import zlib
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import tifffile

import geotag
from tests.benchmarks.harness import cost, run_parts

ROUNDS, TILE, TILES_TIMED = 3, 256, 40
GEOTAG = [sys.executable, "-m", "geotag"]


def write_scan(path, width, height):
    """Grainy paper, compressed by Deflate. One tile is repeated, so that it is quick to write."""
    paper = np.random.default_rng(1).integers(232, 240, (TILE, TILE, 3), dtype="uint8")
    paper[::64] = paper[:, ::64] = 40
    tiles = iter([zlib.compress(paper.tobytes())] * (-(-width // TILE) * -(-height // TILE)))
    layout = {"tile": (TILE, TILE), "compression": "zlib", "photometric": "rgb"}
    tifffile.imwrite(path, tiles, shape=(height, width, 3), dtype="uint8", **layout)
    geotag.set_georeference(path, origin=(5e5, 4e6), pixel_size=(1, 1), crs=32633, undo_log=False)


@contextmanager
def served(path):
    """Gives a function that makes a request, and the server's process."""
    with subprocess.Popen(
        [*GEOTAG, "place", path, "--no-browser"], stdout=subprocess.PIPE
    ) as server:
        try:
            url = urlsplit(re.search(r"http://\S+", server.stdout.readline().decode())[0])

            def ask(path, method="GET"):
                with closing(HTTPConnection(url.hostname, url.port)) as link:
                    link.request(method, url.path + path)
                    response = link.getresponse()
                    assert response.status == 200, path
                    return response.read()

            yield ask, server
        finally:
            server.send_signal(signal.SIGTERM)


def first_picture(path):
    """From the start of the command until the page and the whole image's tiles have come."""
    start = time.perf_counter()
    with served(path) as (ask, _):
        ask(""), ask("do/refresh", "POST"), ask("progress")
        for across, down in np.ndindex(3, 3):
            ask(f"pixels/5/{across}/{down}")
        return time.perf_counter() - start


def wait_until_sharp(ask):
    while json.loads(ask("progress"))["share"] < 1:
        time.sleep(0.1)


def tile_milliseconds(*scans):
    """Times tiles at full zoom, which are asked for once each, from each (ask, width) in turn."""
    seconds = [[] for _ in scans]
    for across, down in random.Random(1).sample(list(np.ndindex(7, 7)), TILES_TIMED):
        for (ask, width), times in zip(scans, seconds, strict=True):
            start = time.perf_counter()
            ask(f"pixels/0/{across * width // 2000}/{down}")
            times.append(time.perf_counter() - start)
    return [1000 * statistics.median(each) for each in seconds]


def scan():
    write_scan("large.tif", 20_000, 20_000)
    print(f"the scan has {os.path.getsize('large.tif') / 2**20:,.0f} MB")
    view = [*GEOTAG, "view", "large.tif", "-o", "view.html"]
    rounds = [(first_picture("large.tif"), cost(view).seconds) for _ in range(ROUNDS + 1)]
    ours, theirs = map(statistics.median, zip(*rounds[1:], strict=True))
    print(f"first picture: {ours:.2f} s against view's {theirs:.2f} s, {ours / theirs:.2f} times")

    # A scan of 2,000 x 2,000 fits in memory whole. One of 2,000 x 60,000 is cut from its file.
    write_scan("narrow.tif", 2_000, 60_000), write_scan("small.tif", 2_000, 2_000)
    with served("small.tif") as (small, _), served("narrow.tif") as (narrow, _):
        wait_until_sharp(narrow)
        start = time.perf_counter()
        with served("large.tif") as (large, server):
            wait_until_sharp(large)
            print(f"exact at every zoom after {time.perf_counter() - start:.1f} s")
            print(
                "a zoomed tile: {:.1f} ms; at a tenth of the width {:.1f} ms from the file, "
                "and {:.1f} ms from memory".format(
                    *tile_milliseconds((large, 20_000), (narrow, 2_000), (small, 2_000))
                )
            )
            for zoom, across, down in np.ndindex(3, 6, 6):
                large(f"pixels/{zoom}/{across}/{down}")
            peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())
            print(f"peak memory: {int(peak[1]) / 1024:.0f} MB")


if __name__ == "__main__":
    run_parts(scan)
