"""The units that a table's headings state. geotag converts none, so they must be the CRS's."""

import math
import re
from collections.abc import Mapping, Sequence

from geotag.crs.value import Crs
from geotag.errors import InvalidValueError, SidecarError

# The kind of each unit, its size in metres or radians, and how people spell it.
_UNITS = {
    "metres": ("length", 1.0, "m meter meters metre metres metro metros mètre mètres м"),
    "kilometres": ("length", 1000.0, "km kilometer kilometers kilometre kilometres км"),
    "centimetres": ("length", 0.01, "cm centimeter centimeters centimetre centimetres см"),
    "millimetres": ("length", 0.001, "mm"),
    "feet": ("length", 0.3048, "ft feet foot ftus usft usfeet ussurveyfeet sft"),
    "inches": ("length", 0.0254, "in inch inches"),
    "degrees": ("angle", math.radians(1), "° º deg degree degrees dd dms decimaldegrees grad"),
    "gon": ("angle", math.pi / 200, "gon grads"),
    "radians": ("angle", 1.0, "rad radian radians"),
    "arc-seconds": ("angle", math.radians(1 / 3600), "arcsec arcseconds"),
}
_BY_SPELLING = {text: name for name, (_, _, texts) in _UNITS.items() for text in texts.split()}
_ANGLES = ("rotation", "axisangle")


def coordinate_unit(header: Sequence[str], columns: Mapping[str, int]) -> str | None:
    """The one unit that headings such as "west (m)" give for coordinates and pixel sizes."""
    stated: dict[str, str] = {}
    for role, index in columns.items():
        for text in re.findall(r"[(\[]([^()\[\]/]+)", header[index]) if role != "file" else ():
            unit = _BY_SPELLING.get(re.sub(r"^in\s|[\s._-]", "", text.lower()))
            if unit and role in _ANGLES and unit != "degrees":
                raise SidecarError(f"the column {header[index]!r} must be in degrees; convert it")
            if unit and role not in (*_ANGLES, "nodata"):
                stated.setdefault(unit, header[index])
    if len(stated) > 1:
        first, second, *_ = stated.values()
        raise SidecarError(
            f"the columns {first!r} and {second!r} are in different units, and geotag converts "
            "none; give all coordinates and pixel sizes in the unit of the CRS"
        )
    return next(iter(stated), None)


def require_unit(unit: str | None, crs: Crs | None) -> None:
    """Refuse numbers that the table says are in another unit than the CRS's. Any foot will do."""
    if unit and crs and (ours := crs.unit):
        kind, size, _ = _UNITS[unit]
        if kind != ours.kind or not math.isclose(size, ours.size, rel_tol=1e-4):
            raise InvalidValueError(
                f"the table is in {unit}, but the unit of {crs} is the {ours.name}, and geotag "
                "converts none; convert the numbers, or give the CRS that they are in"
            )
