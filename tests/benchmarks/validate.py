"""`validate` against rasterio, and the extra cost of `--delivery`.

python -m tests.benchmarks.validate [real] [delivery]
"""

import struct
from pathlib import Path

from tests.benchmarks.archive import CORPUS, THEIR_READ, corpus, tiles
from tests.benchmarks.harness import GEOTAG, compare, python, run_parts


def real():
    if CORPUS:
        folder = corpus()
        compare(
            "validate, the corpus", [*GEOTAG, "validate", folder], python(THEIR_READ, folder), 5
        )


def mosaic(folder, cols, rows):
    data = Path(tiles(folder, 1), "000000.tif").read_bytes()
    origin = struct.pack("<2d", 300000, 4000000)
    for number in range(cols * rows):
        row, col = divmod(number, cols)
        place = struct.pack("<2d", 300000 + 2560 * col, 4000000 + 5120 * row)
        Path(folder, f"{number:06}.tif").write_bytes(data.replace(origin, place))
    return folder


def delivery():
    # All within their UTM zone: beyond it, plain validate is slower, which would flatter the ratio.
    plain = [*GEOTAG, "validate", mosaic("tiles", 200, 500)]
    compare("--delivery against plain validate, 100,000 tiles", [*plain, "--delivery"], plain, 2)


if __name__ == "__main__":
    run_parts(real, delivery)
