"""Builds TIFFs byte by byte, faults included, with none of geotag's code."""

import struct
from pathlib import Path

ASCII, SHORT, LONG, RATIONAL, FLOAT, DOUBLE = 2, 3, 4, 5, 11, 12
SCALE, LEGACY, TIEPOINT, MATRIX = 33550, 33920, 33922, 34264
KEYS, DOUBLES, TEXT = 34735, 34736, 34737
GEO_TAGS = (SCALE, LEGACY, TIEPOINT, MATRIX, KEYS, DOUBLES, TEXT)
CODES = dict(zip([*range(1, 14), 16, 17, 18], "BBHIIbBhiifdIQqQ", strict=True))

UTM = {1024: 1, 1025: 1, 3072: 32633}
UTM_POINT = {**UTM, 1025: 2}
DEGREES = {1024: 2, 1025: 1, 2048: 4326}
NORTH_UP = (500000, 10, 0, 4000000, 0, -20)
ROTATED = (500000, 8, 6, 4000000, 6, -8)


def doubles(*values):
    return DOUBLE, values


def geokeys(values, minor=0):
    entries, numbers, text = [1, 1, minor, len(values)], [], ""
    for key, value in sorted(values.items()):
        if isinstance(value, str):
            entries += [key, TEXT, len(value) + 1, len(text)]
            text += value + "|"
        elif isinstance(value, int):
            entries += [key, 0, 1, value]
        else:
            several = value if isinstance(value, tuple) else (value,)
            entries += [key, DOUBLES, len(several), len(numbers)]
            numbers += several
    tags = {KEYS: (SHORT, entries)}
    if numbers:
        tags[DOUBLES] = doubles(*numbers)
    if text:
        tags[TEXT] = (ASCII, text.encode("latin-1") + b"\0")
    return tags


def scaled(x=500000, y=4000000, sx=10, sy=20):
    return {SCALE: doubles(sx, sy, 0), TIEPOINT: doubles(0, 0, 0, x, y, 0)}


def matrix(geotransform=ROTATED, tag=MATRIX, last_row=(0, 0, 0, 1)):
    c, a, b, f, d, e = geotransform
    return {tag: doubles(a, b, 0, c, d, e, 0, f, 0, 0, 0, 0, *last_row)}


def tiepoints(points):
    return {TIEPOINT: doubles(*(v for col, row, x, y in points for v in (col, row, 0, x, y, 0)))}


def clean():
    return scaled() | geokeys(UTM)


def tiff_bytes(*directories, size=(8, 6), order="<", big=False, front=True, share=False, gap=0):
    """Each directory is {tag: (type, values)}, or a list of such pairs to keep as they are.

    (type, count, offset) is an entry that points wherever it likes. `front` puts the pixels last.
    `share` stores equal values once. `gap` shifts everything, to cross sector boundaries.
    """
    word, counter = ("Q", "Q") if big else ("I", "H")
    width = struct.calcsize(word)
    data = bytearray(b"II" if order == "<" else b"MM")
    data += struct.pack(order + "HHHQ", 43, 8, 0, 0) if big else struct.pack(order + "HI", 42, 0)
    link, stored, strips = len(data) - width, {}, []
    data += b"\xee" * gap

    def point(at, to):
        struct.pack_into(order + word, data, at, to)

    def add(blob):
        data.extend(b"\0" * (len(data) % 2))
        data.extend(blob)
        return len(data) - len(blob)

    for number, given in enumerate(directories):
        own = dict(given)
        cols, rows = (
            own[tag][1][0] if tag in own else n for tag, n in zip((256, 257), size, strict=True)
        )
        pixels = bytes((number + 7 * index) % 251 + 1 for index in range(cols * rows))
        base = {256: (LONG, [cols]), 257: (LONG, [rows]), 258: (SHORT, [8]), 259: (SHORT, [1])}
        base |= {262: (SHORT, [1]), 273: (LONG, [0 if front else add(pixels)]), 277: (SHORT, [1])}
        base |= {278: (LONG, [rows]), 279: (LONG, [len(pixels)])}
        entries = (
            sorted((base | given).items()) if isinstance(given, dict) else [*base.items(), *given]
        )
        entry = struct.Struct(f"{order}HH{word}{word}")
        table = add(
            struct.pack(order + counter, len(entries)) + bytes(len(entries) * entry.size + width)
        )
        point(link, table)
        at = table + struct.calcsize(counter)
        for tag, (kind, *rest) in entries:
            if len(rest) == 2:
                entry.pack_into(data, at, tag, kind, *rest)
            else:
                blob = struct.pack(f"{order}{len(rest[0])}{CODES[kind]}", *rest[0])
                entry.pack_into(
                    data, at, tag, kind, len(rest[0]) // (2 if kind in (5, 10) else 1), 0
                )
                value_at = at + entry.size - width
                if len(blob) <= width:
                    data[value_at : value_at + len(blob)] = blob
                else:
                    if not (share and blob in stored):
                        stored[blob] = add(blob)
                    point(value_at, stored[blob])
                if tag == 273 and front and tag not in own:
                    strips.append((value_at, pixels))
            at += entry.size
        link = at
    for at, pixels in strips:
        struct.pack_into(order + "I", data, at, add(pixels))
    return bytes(data)


def make(name="a.tif", *directories, **layout):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(tiff_bytes(*(directories or [clean()]), **layout))
    return path


def overview(tags, size=(4, 3)):
    return {254: (LONG, [1]), 256: (LONG, [size[0]]), 257: (LONG, [size[1]]), **tags}
