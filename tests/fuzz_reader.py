"""Coverage-guided fuzzing: pip install atheris; python -m tests.fuzz_reader -max_total_time=600"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["geotag"]):
    import geotag

    for name in geotag.__all__:
        getattr(geotag, name)

from tests.support.exercise import exercise, seeds

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(seeds()):
            (corpus / str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, str(corpus)], lambda data: exercise(Path(folder, "a.tif"), data))
        atheris.Fuzz()
