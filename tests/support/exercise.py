"""Puts arbitrary bytes through the reader, the rules and the editor."""

import json
from contextlib import suppress

import geotag
from tests.support import tiffs as t


def seeds():
    custom = {1024: 1, 1026: "cited", 2048: 4326, 3072: 32767, 3075: 1, 3076: 9001, 3080: 15.0}
    points = t.tiepoints([(0, 0, 1, 9), (8, 0, 9, 9), (0, 6, 1, 3)])
    return [
        t.tiff_bytes(t.clean()),
        t.tiff_bytes(t.matrix() | t.geokeys(custom), order=">", front=False),
        t.tiff_bytes(t.clean(), t.overview(t.scaled(sx=20, sy=40)), big=True),
        t.tiff_bytes(
            points | t.geokeys(t.DEGREES | {1025: 2, 4096: 5773}, 1), t.clean(), share=True
        ),
        t.tiff_bytes(
            t.matrix(tag=t.LEGACY) | t.clean() | {330: (t.LONG, [8]), 34665: (t.LONG, [8])}
        ),
    ]


def exercise(path, data):
    """Only a GeotagError may come of it, and an edit that was refused must change nothing."""
    path.write_bytes(data)
    for job in (geotag.read, geotag.validate, lambda p: json.dumps(geotag.info(p).to_dict())):
        with suppress(geotag.GeotagError):
            job(path)
    for operation in (geotag.Fix(), geotag.Assign(geotransform=t.ROTATED), geotag.Strip()):
        path.write_bytes(data)
        try:
            changed = geotag.edit(path, operation, page="all", undo_log=False).changed
        except geotag.GeotagError as error:
            assert "unexpected" not in error.reason, error
            assert path.read_bytes() == data, error
        else:
            assert not (
                changed and geotag.edit(path, operation, page="all", undo_log=False).changed
            )
