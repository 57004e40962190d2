"""Fuzzes a binary sidecar reader.

python -m tests.fuzz_sidecars erdas|kmz CORPUS -max_total_time=600
"""

import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["geotag", "zipfile"]):
    import zipfile  # noqa: F401

    import geotag
    from geotag.sidecars import registry
    from geotag.sidecars.format import Aspect, Host
    from geotag.sidecars.load import load
    from geotag.tiff.source import BytesSource

    KIND = registry.known(sys.argv.pop(1))

from tests.support import sources, tiffs


def try_one(data):
    with suppress(geotag.GeotagError):
        load(
            "a", Host(geotag.Georeference(8, 6), path="a.tif"), source=BytesSource(data), kind=KIND
        )
        if KIND.updatable:
            KIND.updated(data, None, Aspect.BOTH, [])


if __name__ == "__main__":
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    if KIND.updatable:
        for number, place in enumerate((tiffs.NORTH_UP, tiffs.ROTATED)):
            seed = sources.erdas_aux(place, "EPSG:5070", str(corpus / f"{number}.aux"))
            seed.with_suffix(".old").write_bytes(
                seed.read_bytes().replace(b"ProjectionX", b"ProjectionY")
            )
    else:
        sources.kmz(corpus / "0.kmz", sources.kml(("a.png", 1, 2, 3, 4, 30)))
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
