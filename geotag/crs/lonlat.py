"""Converts map coordinates to longitude and latitude, and back, with PROJ."""

import math
from collections.abc import Sequence
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError

from geotag.crs import registry
from geotag.crs.compare import horizontal_part
from geotag.crs.decode import decode_horizontal, proj_reason
from geotag.errors import CrsError
from geotag.keys.values import GeoKeys

Point = tuple[float, float]
_EARTH_RADII = (6.3e6, 6.45e6)
_WGS84_DATUM = 6326


class ByProj:
    """Converts between a CRS and degrees from Greenwich.

    The degrees are on WGS 84, or on the CRS's `own_datum`, which is quicker to set up. Other
    planets are always on their own datum. A point with no answer gives infinities.
    """

    def __init__(self, crs: CRS, *, own_datum: bool) -> None:
        flat = horizontal_part(crs)
        base, ellipsoid, meridian = flat.geodetic_crs, flat.ellipsoid, flat.prime_meridian
        if base is None or ellipsoid is None or meridian is None or flat.is_geocentric:
            raise CrsError(
                f"the coordinates of {crs.name} cannot be converted to longitude and latitude"
            )
        self.on_earth = _EARTH_RADII[0] < ellipsoid.semi_major_metre < _EARTH_RADII[1]
        self._degrees, self._meridian = 1.0, 0.0
        if self.on_earth and (base.is_derived or not own_datum):
            source, target = crs, CRS.from_epsg(4326)
        else:
            source = _with_codes(flat)
            target = source.geodetic_crs or base
            self._degrees = math.degrees(base.axis_info[0].unit_conversion_factor)
            self._meridian = math.degrees(
                meridian.longitude * float(meridian.unit_conversion_factor)
            )
        try:
            self._transformer = Transformer.from_crs(source, target, always_xy=True)
        except ProjError as error:
            raise CrsError(f"PROJ cannot compute with {crs.name}: {proj_reason(error)}") from None

    def from_map(self, points: Sequence[Point]) -> list[Point]:
        xs, ys = self._transformer.transform([x for x, _ in points], [y for _, y in points])
        degrees = self._degrees
        return [(x * degrees + self._meridian, y * degrees) for x, y in zip(xs, ys, strict=True)]

    def to_map(self, points: Sequence[Point]) -> list[Point]:
        xs, ys = self._transformer.transform(
            [(longitude - self._meridian) / self._degrees for longitude, _ in points],
            [latitude / self._degrees for _, latitude in points],
            direction=TransformDirection.INVERSE,
        )
        return list(zip(xs, ys, strict=True))


def _with_codes(crs: CRS) -> CRS:
    """Give a CRS a made-up code: PROJ takes 8 to 70 ms to search for one that has none."""
    described = crs.to_json_dict()
    if "id" in described or "base_crs" not in described:
        return crs
    for code, part in enumerate((described, described["base_crs"])):
        if "ids" not in part:
            part.setdefault("id", {"authority": "geotag", "code": code})
    return CRS.from_json_dict(described)


@lru_cache(maxsize=1024)
def lonlat_of(keys: GeoKeys, *, own_datum: bool = False) -> ByProj:
    """Return the converter for the CRS that these keys define."""
    crs = decode_horizontal(keys)
    if not (own_datum or _may_shift(crs)):
        return lonlat_of(keys, own_datum=True)
    return ByProj(crs, own_datum=own_datum)


def _may_shift(crs: CRS) -> bool:
    """Whether PROJ may find a shift to WGS 84. It takes up to 0.1 s to find that there is none."""
    datum = None if crs.is_bound else crs.datum
    identifier = datum.to_json_dict().get("id", {}) if datum else {}
    if identifier.get("authority") != "EPSG":
        return True
    return identifier["code"] != _WGS84_DATUM and registry.has_transformation(identifier["code"])
