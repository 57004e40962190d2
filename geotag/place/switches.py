"""Carries the `enable` column of a QGIS points file, which the library has no use for.

The library's reader drops a disabled point, and its writer enables all. The page shows such points
as switched off, so it sets the column aside before reading, and fills it in after writing.
"""

from collections.abc import Sequence

from geotag.text.encoding import decode, lines_of

_ENABLE = 4  # QGIS always writes mapX, mapY, two source columns, and then enable


def all_switched_on(data: bytes) -> tuple[bytes, list[bool]]:
    """Return the file with every point enabled, and which were. Other files come back unchanged."""
    head, rows = _split(data)
    if not rows or not all(row[_ENABLE : _ENABLE + 1] in (["0"], ["1"]) for row in rows):
        return data, []
    switches = [row[_ENABLE] == "1" for row in rows]
    return _joined(head, rows, [True] * len(rows)), switches


def with_switches(data: bytes, switches: Sequence[bool]) -> bytes:
    return _joined(*_split(data), switches)


def _split(data: bytes) -> tuple[list[str], list[list[str]]]:
    lines = lines_of(decode(data))
    for count, line in enumerate(lines[:2], 1):
        if line.startswith("mapX,mapY,") and line.split(",")[_ENABLE:][:1] == ["enable"]:
            return lines[:count], [each.split(",") for each in lines[count:] if each.strip()]
    return [], []


def _joined(head: list[str], rows: list[list[str]], switches: Sequence[bool]) -> bytes:
    for row, is_on in zip(rows, switches, strict=True):
        row[_ENABLE] = str(int(is_on))
    return "\n".join([*head, *map(",".join, rows), ""]).encode()
