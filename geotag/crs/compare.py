"""Whether two definitions are one CRS, whatever their names and axis order."""

import math
import re

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geotag.crs import registry

_UNNAMED = re.compile(r"(d_)?(unknown|unnamed|not.specified|undefined)", re.IGNORECASE)
_LATITUDE_PARAMETERS = ("8801", "8811", "8821", "8823", "8832")
_LONGITUDE_PARAMETERS = ("8802", "8812", "8822", "8833")
_TOLERANCE_METRES = 1e-3


def unbound(crs: CRS) -> CRS:
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def horizontal_part(crs: CRS) -> CRS:
    crs = unbound(crs)
    return unbound(crs.sub_crs_list[0]) if crs.is_compound else crs


def has_named_datum(crs: CRS) -> bool:
    return crs.datum is not None and not _UNNAMED.match(crs.datum.name)


def datum_code(crs: CRS) -> int | None:
    """The EPSG code of a CRS's datum, by its identifier or by its name."""
    if crs.datum is None:
        return None
    identifier = crs.datum.to_json_dict().get("id", {})
    if identifier.get("authority") == "EPSG":
        return registry.former_datum(int(identifier["code"]))
    if not has_named_datum(crs):
        return None
    return registry.former_datum(registry.datum_named(crs.datum.name))


def same_crs(first: CRS, second: CRS) -> bool:
    """Whether the same (x, y) is the same place. A datum with no name matches on its ellipsoid."""
    first, second = horizontal_part(first).to_2d(), horizontal_part(second).to_2d()
    if first.is_geographic != second.is_geographic or first.is_projected != second.is_projected:
        return False
    if first.ellipsoid is None or second.ellipsoid is None:
        return first.equals(second)
    if not all(
        math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)
        for a, b in zip(_measures(first), _measures(second), strict=True)
    ):
        return False
    if len({datum_code(first), datum_code(second)} - {None}) > 1:
        return False
    if not first.is_projected:
        return reversed_axes(first) == reversed_axes(second)
    return first.equals(second) or _project_alike(first, second)


def same_meaning(first: CRS, second: CRS) -> bool:
    """As `same_crs`, but the datum, its shift to WGS 84 and the heights must agree too."""
    ours, theirs = (horizontal_part(crs) for crs in (first, second))
    return (
        datum_code(ours) == datum_code(theirs)
        and _shift_to_wgs84(first) == _shift_to_wgs84(second)
        and _heights(first) == _heights(second)
        and same_crs(first, second)
    )


def _shift_to_wgs84(crs: CRS) -> list[float]:
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    shift = crs.coordinate_operation.towgs84 if crs.is_bound and crs.coordinate_operation else ()
    return [round(value, 6) for value in (*shift, *[0.0] * 7)][:7]


def _heights(crs: CRS) -> tuple[object, ...]:
    crs = unbound(crs)
    datum = unbound(crs.sub_crs_list[-1]).datum if crs.is_compound else None
    axes = [(axis.direction, round(axis.unit_conversion_factor, 9)) for axis in crs.axis_info[2:]]
    return datum and datum.name, *axes


def reversed_axes(crs: CRS) -> set[str]:
    return {axis.direction for axis in crs.axis_info} & {"west", "south"}


def _measures(crs: CRS) -> tuple[float, ...]:
    ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
    return (
        ellipsoid.semi_major_metre if ellipsoid else 0,
        ellipsoid.semi_minor_metre if ellipsoid else 0,
        meridian.longitude * float(meridian.unit_conversion_factor) if meridian else 0,
        crs.axis_info[0].unit_conversion_factor,
    )


def _project_alike(first: CRS, second: CRS) -> bool:
    operation = first.coordinate_operation
    radians = {
        str(each.code): float(each.value) * each.unit_conversion_factor
        for each in (operation.params if operation else ())
        if isinstance(each.value, int | float)
    }
    longitude = next((radians[code] for code in _LONGITUDE_PARAMETERS if code in radians), 0.0)
    latitude = next((radians[code] for code in _LATITUDE_PARAMETERS if code in radians), 0.0)
    latitude = max(-1.4, min(1.4, latitude))
    probes = [(longitude + a, latitude + b) for a, b in ((0, 0), (0.04, 0.03), (-0.02, -0.05))]
    try:
        ours, theirs = (_project(crs, probes) for crs in (first, second))
    except ProjError:
        return False
    limit = _TOLERANCE_METRES / first.axis_info[0].unit_conversion_factor
    return all(math.dist(a, b) <= limit for a, b in zip(ours, theirs, strict=True))


def _project(crs: CRS, radians: list[tuple[float, float]]) -> list[tuple[float, float]]:
    base = crs.geodetic_crs or crs
    size = base.axis_info[0].unit_conversion_factor
    forward = Transformer.from_crs(base, crs, always_xy=True)
    return [forward.transform(longitude / size, latitude / size) for longitude, latitude in radians]
