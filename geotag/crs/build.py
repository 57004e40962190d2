"""Makes a CRS of the parts that other programs name: a datum, a method, a zone and a unit."""

from collections.abc import Sequence
from functools import lru_cache

from geotag.crs import names, registry
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.names import USER_DEFINED, Key, ModelType
from geotag.keys.values import GeoKeys, KeyValue

LONGITUDE, LATITUDE, SCALE = Key.ProjNatOriginLong, Key.ProjNatOriginLat, Key.ProjScaleAtNatOrigin
PARALLELS = (Key.ProjStdParallel1, Key.ProjStdParallel2)
OFFSETS = (Key.ProjFalseEasting, Key.ProjFalseNorthing)
TRANSVERSE_MERCATOR, MERCATOR, LAMBERT_CONIC, LAMBERT_AZIMUTHAL, ALBERS = 1, 7, 8, 10, 11
EQUIDISTANT_CONIC, POLYCONIC, SINUSOIDAL = 13, 22, 24

# By the start of a name, where OziExplorer, ArcInfo or ERDAS has another than the registry.
_DATUMS = {
    4326: "wgs84 wgs1984 wge",
    4322: "wgs72",
    4267: "nad27 nasc",
    4269: "nad83 narc",
    4230: "european1950 eurm eura ed50",
    4668: "european1979",
    4277: "ordsrvygrtbritn ogb osgb36",
    4299: "ireland1965",
    4284: "pulkovo1942",
    4179: "s42",
    4314: "potsdam",
    4312: "austrian",
    4149: "ch1903",
    4289: "rijksdriehoeksmeting",
    4275: "ntffrance",
    4265: "rome1940",
    4124: "rt90",
    4123: "finlandhayford",
    4202: "australiangeodetic1966",
    4203: "australiangeodetic1984",
    4283: "australiangeocentric1994",
    4272: "geodeticdatum1949 nzgd1949",
    4618: "southamerican1969",
    4248: "provsoamrican1956",
    4148: "hartebeeshoek94",
    4281: "israeli",
}
_ELLIPSOIDS = {
    **{"wgs84": 7030, "wgs72": 7043, "grs80": 7019, "grs1980": 7019, "airy": 7001, "bessel": 7004},
    **{"clarke1866": 7008, "int1909": 7022, "international1909": 7022, "krasovsky": 7024},
}
# Realizations of their own, which lie up to metres from the datum that their name starts with.
_REALIZATIONS = ("harn", "csrs", "nsrs", "2011", "cors", "be")


def geographic(datum: str, ellipsoid: str = "") -> Crs:
    """By the datum's name or, only where none is given, the ellipsoid's."""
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
    base: Crs, method: int, keys: Sequence[Key], values: Sequence[float], unit: int = registry.METRE
) -> Crs:
    """Angles are degrees, and the false origin is in `unit`."""
    return _identified(
        base,
        unit,
        GeoKeys({Key.ProjMethod: method, **dict(zip(keys, map(float, values), strict=True))}),
    )


def utm(base: Crs, zone: int, *, south: bool, unit: int = registry.METRE) -> Crs:
    if not 1 <= zone <= 60:
        raise CrsError(f"there is no UTM zone {zone}")
    return _identified(base, unit, GeoKeys({Key.Projection: 16000 + 100 * south + zone}))


def state_plane(base: Crs, fips_zone: int, unit: int) -> Crs:
    datum = {4267: "NAD_1927", 4269: "NAD_1983"}.get(base.epsg or 0, "NAD_1983")
    record = registry.crs(next(iter(registry.state_plane(datum, fips_zone)), None))
    if record is None or record.conversion is None:
        raise CrsError(f"geotag knows no State Plane zone {fips_zone} on {base.name}")
    return _identified(base, unit, GeoKeys({Key.Projection: record.conversion}))


@lru_cache(maxsize=64)
def _identified(base: Crs, unit: int, projection: GeoKeys) -> Crs:
    frame: dict[int, KeyValue] = {
        Key.GTModelType: ModelType.PROJECTED,
        Key.GeogAngularUnits: registry.DEGREE,
        Key.ProjectedCRS: USER_DEFINED,
        Key.ProjLinearUnits: unit,
    }
    return Crs.from_user_input(Crs(base.keys.updated({**frame, **projection})).to_pyproj())
