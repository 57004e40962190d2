"""The GeoKeys, their value types and their special values."""

from enum import IntEnum

from geotag.errors import InvalidValueError

UNDEFINED = 0
FIRST_EPSG_CODE = 1024
USER_DEFINED = 32767
FIRST_PRIVATE = 32768
# Revision 1.0 gave vertical codes of its own, which the registry has since reused.
OLD_ELLIPSOID_HEIGHTS = range(5001, 5034)
OLD_VERTICAL_DATUMS = range(5101, 5107)


class ModelType(IntEnum):
    """The values of GTModelTypeGeoKey, which says what kind of CRS the other keys describe."""

    PROJECTED = 1
    GEOGRAPHIC = 2
    GEOCENTRIC = 3


class Key(IntEnum):
    """The GeoKeys, named as in OGC GeoTIFF 1.1 but without the suffix GeoKey."""

    GTModelType = 1024
    GTRasterType = 1025
    GTCitation = 1026
    GeodeticCRS = 2048
    GeodeticCitation = 2049
    GeodeticDatum = 2050
    PrimeMeridian = 2051
    GeogLinearUnits = 2052
    GeogLinearUnitSize = 2053
    GeogAngularUnits = 2054
    GeogAngularUnitSize = 2055
    Ellipsoid = 2056
    EllipsoidSemiMajorAxis = 2057
    EllipsoidSemiMinorAxis = 2058
    EllipsoidInvFlattening = 2059
    GeogAzimuthUnits = 2060
    PrimeMeridianLongitude = 2061
    GeogTOWGS84 = 2062
    ProjLinearUnitsInterpCorrect = 3059
    ProjectedCRS = 3072
    ProjectedCitation = 3073
    Projection = 3074
    ProjMethod = 3075
    ProjLinearUnits = 3076
    ProjLinearUnitSize = 3077
    ProjStdParallel1 = 3078
    ProjStdParallel2 = 3079
    ProjNatOriginLong = 3080
    ProjNatOriginLat = 3081
    ProjFalseEasting = 3082
    ProjFalseNorthing = 3083
    ProjFalseOriginLong = 3084
    ProjFalseOriginLat = 3085
    ProjFalseOriginEasting = 3086
    ProjFalseOriginNorthing = 3087
    ProjCenterLong = 3088
    ProjCenterLat = 3089
    ProjCenterEasting = 3090
    ProjCenterNorthing = 3091
    ProjScaleAtNatOrigin = 3092
    ProjScaleAtCenter = 3093
    ProjAzimuthAngle = 3094
    ProjStraightVertPoleLong = 3095
    ProjRectifiedGridAngle = 3096
    Vertical = 4096
    VerticalCitation = 4097
    VerticalDatum = 4098
    VerticalUnits = 4099
    CoordinateEpoch = 5120


# Where revision 1.0, and libgeotiff to this day, has another name.
NAMES_1_0: dict[int, str] = {
    Key.GeodeticCRS: "GeographicType",
    Key.GeodeticCitation: "GeogCitation",
    Key.GeodeticDatum: "GeogGeodeticDatum",
    Key.PrimeMeridian: "GeogPrimeMeridian",
    Key.Ellipsoid: "GeogEllipsoid",
    Key.EllipsoidSemiMajorAxis: "GeogSemiMajorAxis",
    Key.EllipsoidSemiMinorAxis: "GeogSemiMinorAxis",
    Key.EllipsoidInvFlattening: "GeogInvFlattening",
    Key.PrimeMeridianLongitude: "GeogPrimeMeridianLong",
    Key.ProjectedCRS: "ProjectedCSType",
    Key.ProjectedCitation: "PCSCitation",
    Key.ProjMethod: "ProjCoordTrans",
    Key.Vertical: "VerticalCSType",
}
CITATION_KEYS = frozenset(key for key in Key if key.name.endswith("Citation"))
VERTICAL_KEYS = frozenset(
    {Key.Vertical, Key.VerticalCitation, Key.VerticalDatum, Key.VerticalUnits}
)
_SHORT_KEYS = frozenset(key for key in Key if key.name.endswith("Units")) | {
    Key.GTModelType,
    Key.GTRasterType,
    Key.GeodeticCRS,
    Key.GeodeticDatum,
    Key.PrimeMeridian,
    Key.Ellipsoid,
    Key.ProjLinearUnitsInterpCorrect,
    Key.ProjectedCRS,
    Key.Projection,
    Key.ProjMethod,
    Key.Vertical,
    Key.VerticalDatum,
}
VALUE_TYPES: dict[int, type] = {
    key: str if key in CITATION_KEYS else int if key in _SHORT_KEYS else float for key in Key
}
_BY_NAME = {key.name.lower(): int(key) for key in Key} | {
    name.lower(): int(key) for key, name in NAMES_1_0.items()
}


def is_epsg_code(value: int | None) -> bool:
    """Return whether a key's value is in the range that GeoTIFF reserves for EPSG codes."""
    return value is not None and FIRST_EPSG_CODE <= value < USER_DEFINED


def is_crs_key(key: int) -> bool:
    return key in VALUE_TYPES and key != Key.GTRasterType


def describe_key(key: int) -> str:
    """Return a key as messages name it."""
    return f"{Key(key).name}GeoKey ({int(key)})" if key in VALUE_TYPES else f"key {key}"


def key_number(name: str | int) -> int:
    """Return the key with this number, or with this name in GeoTIFF 1.0 or 1.1, in any case."""
    text = str(int(name)) if isinstance(name, int) else name.strip()
    if text.isdecimal() and len(text) <= 5 and 0 < int(text) <= 0xFFFF:
        return int(text)
    number = _BY_NAME.get(text.lower().removesuffix("geokey"))
    if number is None:
        raise InvalidValueError(
            f"{text!r} is not a GeoKey; give a name such as ProjLinearUnitsGeoKey, or a number"
        )
    return number
