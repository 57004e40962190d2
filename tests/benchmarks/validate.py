"""`validate` against rasterio, and the extra cost of `--delivery`.

python -m tests.benchmarks.validate [real] [delivery]
"""

from tests.benchmarks.archive import CORPUS, THEIR_READ, corpus, tiles
from tests.benchmarks.harness import GEOTAG, compare, python, run_parts


def real():
    if CORPUS:
        folder = corpus()
        compare(
            "validate, the corpus", [*GEOTAG, "validate", folder], python(THEIR_READ, folder), 5
        )


def delivery():
    plain = [*GEOTAG, "validate", tiles("tiles", 100_000, step=(2560, 5120))]
    compare("--delivery against plain validate, 100,000 tiles", [*plain, "--delivery"], plain, 2)


if __name__ == "__main__":
    run_parts(real, delivery)
