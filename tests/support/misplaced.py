"""Builds sparse images of any size, with no pixel data, from a transform and an EPSG code."""

import struct

from tests.support import tiffs as t


def header_only(name, geotransform, size, code=None):
    c, a, b, f, d, e = geotransform
    tags = t.scaled(c, f, a, -e) if b == d == 0 and a > 0 > e else t.matrix(geotransform)
    if code:
        model = {1024: 2, 2048: code} if 4000 < code < 5000 else {1024: 1, 3072: code}
        tags |= t.geokeys(model | {1025: 1})
    one_empty_strip = {273: (t.LONG, [0]), 278: (t.LONG, [size[1]]), 279: (t.LONG, [0])}
    data = bytearray(t.tiff_bytes(tags | one_empty_strip))
    # The width and the height are the values of the first two entries.
    struct.pack_into("<I", data, 18, size[0])
    struct.pack_into("<I", data, 30, size[1])
    with open(name, "wb") as file:
        file.write(data)
    return name
