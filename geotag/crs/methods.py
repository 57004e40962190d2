"""GeoTIFF's projection methods, and the keys that hold each one's parameters."""

from typing import NamedTuple

from geotag.keys.names import Key

ANGLE, LENGTH, SCALE = "angle", "length", "scale"


class Parameter(NamedTuple):
    """A parameter of a projection, as EPSG defines it.

    Writers disagree about which key holds it, and libgeotiff reads the first of `keys` that is set.
    """

    epsg: int
    name: str
    kind: str
    keys: tuple[Key, ...]
    default: float = 0.0
    home: Key | None = None  # where the standard puts it, if not in the first

    def stored_in(self, key: Key) -> "Parameter":
        """Return this parameter with `key` as the one that geotag writes it to."""
        return self._replace(home=key)


class Method(NamedTuple):
    """A projection method, with its code in GeoTIFF and in the EPSG registry."""

    code: int
    epsg: int | None
    name: str
    parameters: tuple[Parameter, ...]


_LATITUDES = (Key.ProjNatOriginLat, Key.ProjFalseOriginLat, Key.ProjCenterLat)
_LONGITUDES = (Key.ProjNatOriginLong, Key.ProjFalseOriginLong, Key.ProjCenterLong)
_EASTINGS = (Key.ProjFalseEasting, Key.ProjCenterEasting, Key.ProjFalseOriginEasting)
_NORTHINGS = (Key.ProjFalseNorthing, Key.ProjCenterNorthing, Key.ProjFalseOriginNorthing)
_SCALES = (Key.ProjScaleAtNatOrigin, Key.ProjScaleAtCenter)

LATITUDE = Parameter(8801, "Latitude of natural origin", ANGLE, _LATITUDES)
SCALE_FACTOR = Parameter(8805, "Scale factor at natural origin", SCALE, _SCALES, 1.0)
_LONGITUDE = Parameter(8802, "Longitude of natural origin", ANGLE, _LONGITUDES)
_PARALLEL_1 = Parameter(8823, "Latitude of 1st standard parallel", ANGLE, (Key.ProjStdParallel1,))
_PARALLEL_2 = Parameter(8824, "Latitude of 2nd standard parallel", ANGLE, (Key.ProjStdParallel2,))
_OFFSETS = (
    Parameter(8806, "False easting", LENGTH, _EASTINGS),
    Parameter(8807, "False northing", LENGTH, _NORTHINGS),
)
_ORIGIN = (LATITUDE, _LONGITUDE, *_OFFSETS)
_SCALED_ORIGIN = (LATITUDE, _LONGITUDE, SCALE_FACTOR, *_OFFSETS)
_MERIDIAN = (_LONGITUDE.stored_in(Key.ProjCenterLong), *_OFFSETS)
_CENTRE = (LATITUDE.stored_in(Key.ProjCenterLat), *_MERIDIAN)
_CONE = (
    Parameter(8821, "Latitude of false origin", ANGLE, _LATITUDES),
    Parameter(8822, "Longitude of false origin", ANGLE, _LONGITUDES),
    _PARALLEL_1,
    _PARALLEL_2,
    Parameter(8826, "Easting at false origin", LENGTH, _EASTINGS),
    Parameter(8827, "Northing at false origin", LENGTH, _NORTHINGS),
)
_LAMBERT_CONE = (
    _CONE[0].stored_in(Key.ProjFalseOriginLat),
    _CONE[1].stored_in(Key.ProjFalseOriginLong),
    _PARALLEL_1,
    _PARALLEL_2,
    _CONE[4].stored_in(Key.ProjFalseOriginEasting),
    _CONE[5].stored_in(Key.ProjFalseOriginNorthing),
)
_OBLIQUE = (
    Parameter(8811, "Latitude of projection centre", ANGLE, _LATITUDES, home=Key.ProjCenterLat),
    Parameter(8812, "Longitude of projection centre", ANGLE, _LONGITUDES, home=Key.ProjCenterLong),
    Parameter(8813, "Azimuth at projection centre", ANGLE, (Key.ProjAzimuthAngle,)),
    Parameter(
        8815, "Scale factor at projection centre", SCALE, _SCALES, 1.0, Key.ProjScaleAtCenter
    ),
)
# libgeotiff takes a missing grid angle to be 90 degrees.
_GRID_ANGLE = Parameter(
    8814, "Angle from Rectified to Skew Grid", ANGLE, (Key.ProjRectifiedGridAngle,), 90.0
)
_ABOUT_CENTRE = (
    _GRID_ANGLE,
    Parameter(8816, "Easting at projection centre", LENGTH, _EASTINGS),
    Parameter(8817, "Northing at projection centre", LENGTH, _NORTHINGS),
)
_SWISS = (*_OBLIQUE[:2], _OBLIQUE[2]._replace(default=90.0), _OBLIQUE[3], *_ABOUT_CENTRE)
_POLE_LONGITUDES = (Key.ProjStraightVertPoleLong, *_LONGITUDES)
_HOTINE_B = "Hotine Oblique Mercator (variant B)"

MERCATOR_A = Method(7, 9804, "Mercator (variant A)", _SCALED_ORIGIN)
MERCATOR_B = Method(
    7,
    9805,
    "Mercator (variant B)",
    (_PARALLEL_1._replace(keys=(Key.ProjStdParallel1, *_LATITUDES)), _LONGITUDE, *_OFFSETS),
)
POLAR_A = Method(
    15,
    9810,
    "Polar Stereographic (variant A)",
    (LATITUDE, _LONGITUDE._replace(keys=_POLE_LONGITUDES), SCALE_FACTOR, *_OFFSETS),
)
POLAR_B = Method(
    15,
    9829,
    "Polar Stereographic (variant B)",
    (
        Parameter(
            8832, "Latitude of standard parallel", ANGLE, (*_LATITUDES, Key.ProjStdParallel1)
        ),
        Parameter(8833, "Longitude of origin", ANGLE, _POLE_LONGITUDES),
        *_OFFSETS,
    ),
)
SOUTH_ORIENTATED = Method(27, 9808, "Transverse Mercator (South Orientated)", _SCALED_ORIGIN)

WRITABLE_METHODS = (
    Method(1, 9807, "Transverse Mercator", _SCALED_ORIGIN),
    Method(3, 9812, "Hotine Oblique Mercator (variant A)", (*_OBLIQUE, _GRID_ANGLE, *_OFFSETS)),
    Method(4, 9813, "Laborde Oblique Mercator", (*_OBLIQUE, *_OFFSETS)),
    MERCATOR_A,
    MERCATOR_B,
    Method(8, 9802, "Lambert Conic Conformal (2SP)", _LAMBERT_CONE),
    Method(9, 9801, "Lambert Conic Conformal (1SP)", _SCALED_ORIGIN),
    Method(10, 9820, "Lambert Azimuthal Equal Area", _CENTRE),
    Method(11, 9822, "Albers Equal Area", _CONE),
    Method(12, 1125, "Azimuthal Equidistant", _CENTRE),
    Method(13, 1119, "Equidistant Conic", _CONE),
    Method(14, None, "Stereographic", (*_CENTRE, SCALE_FACTOR)),
    POLAR_A,
    POLAR_B,
    Method(16, 9809, "Oblique Stereographic", _SCALED_ORIGIN),
    Method(17, 1028, "Equidistant Cylindrical", (_PARALLEL_1, *_CENTRE)),
    Method(18, 9806, "Cassini-Soldner", _ORIGIN),
    Method(19, None, "Gnomonic", _CENTRE),
    Method(20, None, "Miller Cylindrical", _MERIDIAN),
    Method(21, 9840, "Orthographic", _CENTRE),
    Method(22, 9818, "American Polyconic", _ORIGIN),
    Method(23, None, "Robinson", _MERIDIAN),
    Method(24, None, "Sinusoidal", _MERIDIAN),
    Method(25, None, "Van Der Grinten", _MERIDIAN),
    Method(26, 9811, "New Zealand Map Grid", _ORIGIN),
    SOUTH_ORIENTATED,
    Method(28, 9835, "Lambert Cylindrical Equal Area", (_PARALLEL_1, _LONGITUDE, *_OFFSETS)),
    Method(9815, 9815, _HOTINE_B, (*_OBLIQUE, *_ABOUT_CENTRE)),
)
# The standard names these three without formulas and GDAL ignores them, so they are only read.
# libgeotiff's aliases identify them: Alaska Conformal, and the Swiss oblique cylinder.
_READ_ONLY_METHODS = (
    Method(2, None, "PROJ alsk", _OFFSETS),
    Method(5, 9815, _HOTINE_B, _SWISS),
    Method(6, 9815, _HOTINE_B, _SWISS),
)
METHODS = {method.code: method for method in (*WRITABLE_METHODS, *_READ_ONLY_METHODS)}
PARAMETER_KEYS = frozenset(
    key for method in WRITABLE_METHODS for parameter in method.parameters for key in parameter.keys
)
