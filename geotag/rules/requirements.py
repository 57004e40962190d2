"""The requirements of OGC GeoTIFF 1.1 as tables: those about keys, and those no file can breach."""

from collections.abc import Callable, Container
from typing import NamedTuple

from geotag.crs import registry
from geotag.keys.names import CITATION_KEYS, OLD_ELLIPSOID_HEIGHTS, OLD_VERTICAL_DATUMS, Key

_CLASS_SIZES = (6, 16, 2, 2, 2, 5, 5, 10, 3, 5, 3, 6, 6, 6, 2, 10)
_CLASS_SIZES_FROM_17 = (3, 6, 6, 3, 6, 3, 3, 2, 6, 6, 6, 3, 3, 3, 2)
ALL_REQUIREMENTS = tuple(
    f"{group}.{number}"
    for group, size in enumerate((*_CLASS_SIZES, *_CLASS_SIZES_FROM_17), 1)
    for number in range(1, size + 1)
)


class CodedKey(NamedTuple):
    """A key that holds an EPSG code. Of each group in `needs`, a user-defined value needs one."""

    kind: str
    accepts: Callable[[int], object]
    reserved: str
    code: str
    user_defined: str | None
    needs: tuple[tuple[Key, ...], ...]
    old_codes: Container[int] = ()


def _crs_of(*kinds: str) -> Callable[[int], bool]:
    return lambda code: (record := registry.crs(code)) is not None and record.kind in kinds


def _listed_in(table: str) -> Callable[[int], object]:
    return lambda code: registry.name(table, code)


def _coded(
    kind: str, accepts: Callable[[int], object], group: int, *needs: Key | tuple[Key, ...]
) -> CodedKey:
    groups = tuple(need if isinstance(need, tuple) else (need,) for need in needs)
    return CodedKey(kind, accepts, f"{group}.3", f"{group}.4", f"{group}.5", groups)


def _unit(kind: str, user_defined: str | None, *needs: Key) -> CodedKey:
    def accepts(code: int) -> bool:
        return (unit := registry.unit(code)) is not None and unit.kind == kind

    name, requirement = ("angular unit", "16.4") if kind == "angle" else ("linear unit", "16.5")
    return CodedKey(
        name, accepts, "16.3", requirement, user_defined, tuple((key,) for key in needs)
    )


_GEODETIC_NAME, _PROJECTED_NAME = Key.GeodeticCitation, Key.ProjectedCitation
_ANGULAR_UNIT = _unit("angle", "16.6", _GEODETIC_NAME, Key.GeogAngularUnitSize)
CODED_KEYS = {
    Key.ProjectedCRS: _coded(
        "projected CRS",
        _crs_of(registry.PROJECTED),
        12,
        *(_PROJECTED_NAME, Key.GeodeticCRS, Key.Projection),
    ),
    Key.GeodeticCRS: _coded(
        "geographic 2D or geocentric CRS",
        _crs_of(registry.GEOGRAPHIC_2D, registry.GEOCENTRIC),
        13,
        *(_GEODETIC_NAME, Key.GeodeticDatum, (Key.GeogAngularUnits, Key.GeogLinearUnits)),
    ),
    Key.Vertical: _coded(
        "vertical or geographic 3D CRS",
        _crs_of(registry.VERTICAL, registry.GEOGRAPHIC_3D),
        14,
        *(Key.VerticalCitation, Key.VerticalUnits, Key.VerticalDatum),
    )._replace(old_codes={*OLD_ELLIPSOID_HEIGHTS, *OLD_VERTICAL_DATUMS}),
    Key.GeogAngularUnits: _ANGULAR_UNIT,
    Key.GeogAzimuthUnits: _ANGULAR_UNIT,
    Key.GeogLinearUnits: _unit("length", "16.7", _GEODETIC_NAME, Key.GeogLinearUnitSize),
    Key.ProjLinearUnits: _unit("length", "16.8", _PROJECTED_NAME, Key.ProjLinearUnitSize),
    Key.VerticalUnits: _unit("length", None),
    Key.GeodeticDatum: _coded(
        "geodetic datum", registry.datum, 18, _GEODETIC_NAME, Key.PrimeMeridian, Key.Ellipsoid
    ),
    Key.PrimeMeridian: _coded(
        "prime meridian",
        _listed_in("prime_meridian"),
        19,
        _GEODETIC_NAME,
        Key.PrimeMeridianLongitude,
    ),
    Key.Ellipsoid: _coded(
        "ellipsoid",
        registry.ellipsoid,
        21,
        *(Key.GTCitation, Key.EllipsoidSemiMajorAxis),
        (Key.EllipsoidSemiMinorAxis, Key.EllipsoidInvFlattening),
    ),
    Key.VerticalDatum: _coded(
        "vertical datum", _listed_in("vertical_datum"), 25, Key.VerticalCitation
    )._replace(old_codes=range(1, 16384)),
    Key.Projection: _coded(
        "map projection",
        _listed_in("conversion_table"),
        26,
        *(_PROJECTED_NAME, Key.ProjMethod, Key.ProjLinearUnits),
    ),
}

# In revision 1.0's lists, and since dropped or given to something else.
WITHDRAWN_CODES: dict[int, tuple[int, ...]] = {
    Key.GeodeticCRS: (4017, 4026, 4217, 4290, 4305, 4812),
    Key.GeodeticDatum: (6017, 6023, 6026, 6217, 6290, 6305),
    Key.Ellipsoid: (7017, 7023, 7026),
}
RESERVED_REQUIREMENTS = tuple(dict.fromkeys(coded.reserved for coded in CODED_KEYS.values()))


def _keys_named(*parts: str) -> list[Key]:
    return [key for key in Key if key.name.startswith("Proj") and key.name.endswith(parts)]


_KEYS_BY_CLASS = {
    7: [Key.GTRasterType],
    15: sorted(CITATION_KEYS),
    17: [Key.GeogLinearUnitSize, Key.GeogAngularUnitSize, Key.ProjLinearUnitSize],
    20: [Key.PrimeMeridianLongitude],
    22: [Key.EllipsoidSemiMajorAxis],
    23: [Key.EllipsoidSemiMinorAxis],
    24: [Key.EllipsoidInvFlattening],
    27: [Key.ProjMethod],
    28: _keys_named("Parallel1", "Parallel2", "Long", "Lat"),
    29: [Key.ProjAzimuthAngle],
    30: _keys_named("Easting", "Northing"),
    31: [Key.ProjScaleAtNatOrigin, Key.ProjScaleAtCenter],
}
TYPE_REQUIREMENTS: dict[int, str] = {
    Key.GTModelType: "8.3",
    **{key: coded.reserved.split(".")[0] + ".2" for key, coded in CODED_KEYS.items()},
    **{key: f"{group}.2" for group, keys in _KEYS_BY_CLASS.items() for key in keys},
}

# Why no file can show a breach, and the requirements that this holds for.
UNCHECKABLE = {
    "They bind software, not files.": ("1.3", "1.4"),
    "They give a tag or a key its number; under another number it is another tag or key.": (
        *("2.1", "5.1", "6.1", "7.1", "8.2"),
        *(f"{group}.1" for group in range(9, 32)),
    ),
    "They say what a position in the key directory means; its value has its own requirement.": (
        *("2.4", "2.6", "2.8", "2.10", "2.13"),
    ),
    "They give the values 0 and 32767 their meaning.": ("3.1", "3.2"),
    "They set a range aside for private use, where any value is allowed.": (
        *("7.5", "8.6", "16.10"),
        *(f"{group}.6" for group in (12, 13, 14, 18, 19, 21, 25, 26, 27)),
    ),
    "They name the unit of a number, which the number itself cannot contradict.": (
        *(f"{group}.3" for group in (17, 20, 22, 23, 28, 29, 30)),
    ),
}
