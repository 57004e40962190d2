"""Makes a CRS of the parts that other programs name: a datum, a method, a zone and a unit."""

from collections.abc import Mapping
from functools import lru_cache

from geotag.crs import names, registry
from geotag.crs.datum_names import ozi_datums
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.names import USER_DEFINED, Key, ModelType
from geotag.keys.values import GeoKeys, KeyValue

LONGITUDE, LATITUDE, SCALE = Key.ProjNatOriginLong, Key.ProjNatOriginLat, Key.ProjScaleAtNatOrigin
PARALLELS = (Key.ProjStdParallel1, Key.ProjStdParallel2)
OFFSETS = (Key.ProjFalseEasting, Key.ProjFalseNorthing)
AZIMUTH, GRID_ANGLE = Key.ProjAzimuthAngle, Key.ProjRectifiedGridAngle
# GeoTIFF's codes for projection methods.
TRANSVERSE_MERCATOR, HOTINE, MERCATOR, LAMBERT_CONIC, LAMBERT_AZIMUTHAL = 1, 3, 7, 8, 10
ALBERS, AZIMUTHAL_EQUIDISTANT, EQUIDISTANT_CONIC, STEREOGRAPHIC = 11, 12, 13, 14
POLAR_STEREOGRAPHIC, OBLIQUE_STEREOGRAPHIC, CASSINI, POLYCONIC, ROBINSON = 15, 16, 18, 22, 23
SINUSOIDAL, NEW_ZEALAND_GRID, SOUTH_ORIENTATED, CYLINDRICAL_EQUAL_AREA = 24, 26, 27, 28
HOTINE_ABOUT_CENTRE = 9815

# By the start of a name, where ArcInfo, ERDAS or an imitator of OziExplorer has its own spelling.
_DATUMS = {
    4326: "wgs84 wgs1984 wge",
    4322: "wgs72",
    4267: "nad27 nasc",
    4269: "nad83 narc",
    4230: "european1950 eurm eura ed50",
    4277: "ordsrvygrtbritn ogb osgb36",
    4284: "pulkovo1942",
    4179: "s42",
    4314: "potsdam",
    4149: "ch1903",
    4124: "rt90",
    4283: "australiangeocentric1994",
}
_ELLIPSOIDS = {
    **{"wgs84": 7030, "wgs72": 7043, "grs80": 7019, "grs1980": 7019, "airy": 7001, "bessel": 7004},
    **{"clarke1866": 7008, "int1909": 7022, "international1909": 7022, "krasovsky": 7024},
}
# Realizations of their own, which lie up to metres from the datum that their name starts with.
_REALIZATIONS = ("harn", "csrs", "nsrs", "2011", "cors", "be")


def geographic(datum: str, ellipsoid: str = "") -> Crs:
    """Return the geographic CRS of a named datum or, if no datum is named, of an ellipsoid."""
    wanted = registry.letters(datum)
    if not wanted:
        if (shape := _ELLIPSOIDS.get(registry.letters(ellipsoid))) is None:
            raise CrsError(f"it names no datum, and geotag knows no spheroid {ellipsoid!r}")
        return Crs(
            GeoKeys(
                {
                    Key.GTModelType: ModelType.GEOGRAPHIC,
                    Key.GeodeticCRS: USER_DEFINED,
                    Key.Ellipsoid: shape,
                }
            )
        )
    if wanted in ozi_datums():
        return Crs.from_user_input(ozi_datums()[wanted])
    if wanted in ("harn", "hpgn"):  # the short names of ERDAS and ArcInfo for NAD83(HARN)
        return Crs.from_user_input(4152)
    known = [c for c, starts in _DATUMS.items() if wanted.startswith(tuple(starts.split()))]
    if not known or wanted.endswith(_REALIZATIONS):
        on_datum = registry.crs_on_datum(registry.datum_named(datum), registry.GEOGRAPHIC_2D)
        flat = [
            c
            for c in names.named(datum)
            if (r := registry.crs(c)) and r.kind == registry.GEOGRAPHIC_2D
        ]
        known = list(on_datum[:1]) or flat
    if len(known) != 1:
        raise CrsError(f"geotag does not know the datum {datum!r}; give the CRS with set --crs")
    return Crs.from_user_input(known[0])


def projected(
    base: Crs, method: int, parameters: Mapping[Key, float], unit: int = registry.METRE
) -> Crs:
    """Return a projected CRS. Angles are in degrees, and the false origin is in `unit`."""
    values: dict[int, KeyValue] = {key: float(value) for key, value in parameters.items()}
    crs = _identified(base.keys, unit, GeoKeys({Key.ProjMethod: method, **values}))
    if crs.epsg is None and method in (HOTINE, HOTINE_ABOUT_CENTRE):
        # PROJ does not recognise these by their parameters, but they are used near their centre.
        centre = parameters[LONGITUDE], parameters[LATITUDE]
        for code in registry.used_near(*centre, margin=1, for_utm=1):
            record = registry.crs(code)
            on_base = record and record.base and record.base == base.epsg
            if on_base and (registered := Crs.from_user_input(code)).same_place_as(crs):
                return registered
    return crs


def utm(base: Crs, zone: int, *, south: bool, unit: int = registry.METRE) -> Crs:
    if not 1 <= zone <= 60:
        raise CrsError(f"there is no UTM zone {zone}")
    return _identified(base.keys, unit, GeoKeys({Key.Projection: 16000 + 100 * south + zone}))


def state_plane(base: Crs, fips_zone: int | None, unit: int) -> Crs:
    if fips_zone is None:
        raise CrsError("geotag does not know its State Plane zone; give the CRS with set --crs")
    datum = {4267: "NAD_1927", 4269: "NAD_1983"}.get(base.epsg or 0, "NAD_1983")
    record = registry.crs(next(iter(registry.state_plane(datum, fips_zone)), None))
    if record is None or record.conversion is None:
        raise CrsError(f"geotag knows no State Plane zone {fips_zone} on {base.name}")
    return _identified(base.keys, unit, GeoKeys({Key.Projection: record.conversion}))


@lru_cache(maxsize=64)
def _identified(base: GeoKeys, unit: int, projection: GeoKeys) -> Crs:
    frame: dict[int, KeyValue] = {
        Key.GTModelType: ModelType.PROJECTED,
        Key.GeogAngularUnits: registry.DEGREE,
        Key.ProjectedCRS: USER_DEFINED,
        Key.ProjLinearUnits: unit,
    }
    crs = Crs.from_user_input(Crs(base.updated({**frame, **projection})).to_pyproj())
    # GeoTIFF stores the easting first anyway, so the better known twin of such a CRS will do.
    twins = names.named(crs.name.removesuffix("(E-N)")) if crs.name.endswith("(E-N)") else []
    return next((twin for twin in map(Crs.from_user_input, twins) if twin.same_place_as(crs)), crs)
