"""Looks EPSG codes up in PROJ's database.

It queries the database directly because importing pyproj costs more than a whole edit, and
most files need only to be told that their unit key matches their code.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from geotag.crs.database import connection

PROJECTED, GEOGRAPHIC_2D, GEOGRAPHIC_3D = "projected", "geographic 2D", "geographic 3D"
GEOCENTRIC, VERTICAL, COMPOUND = "geocentric", "vertical", "compound"
METRE, DEGREE, GREENWICH = 9001, 9102, 8901
DEGREE_IN_RADIANS = 0.017453292519943295
_RECENT_DATUMS = range(1380, 2000)
_FORMER_DATUMS_WITH_NO_ALIAS = {1421: 6747}  # Greenland 1996


class Unit(NamedTuple):
    """A unit of length or of angle, with its EPSG code if it has one."""

    name: str
    kind: str  # "length" or "angle"
    size: float  # in metres or radians
    code: int | None = None

    def same_as(self, other: "Unit") -> bool:
        return self.kind == other.kind and abs(self.size - other.size) <= 1e-8 * self.size


METRE_UNIT = Unit("metre", "length", 1.0, METRE)
DEGREE_UNIT = Unit("degree", "angle", DEGREE_IN_RADIANS, DEGREE)


class CrsRecord(NamedTuple):
    """A CRS's entry in the registry, with the EPSG codes of its parts.

    `base` is a projected CRS's geodetic CRS, or a compound CRS's horizontal part. Those two
    kinds have no `datum` of their own.
    """

    kind: str
    name: str
    deprecated: bool
    unit: int | None
    datum: int | None
    base: int | None
    conversion: int | None


class Area(NamedTuple):
    """A box of longitude and latitude, in degrees, where a CRS is meant to be used."""

    west: float
    south: float
    east: float
    north: float
    name: str


@lru_cache(maxsize=4096)
def _row(table: str, columns: str, code: int | None) -> Any:
    query = f"select {columns} from {table} t where auth_name = 'EPSG' and code = ?"
    return connection().execute(query, (code,)).fetchone()


_UNIT_OF_FIRST_AXIS = """(select uom_code from axis a where coordinate_system_order = 1
    and a.coordinate_system_auth_name = t.coordinate_system_auth_name
    and a.coordinate_system_code = t.coordinate_system_code)"""
_CRS_COLUMNS = {
    "projected_crs": f"'{PROJECTED}', name, deprecated, {_UNIT_OF_FIRST_AXIS}, "
    "null, geodetic_crs_code, conversion_code",
    "geodetic_crs": f"type, name, deprecated, {_UNIT_OF_FIRST_AXIS}, datum_code, null, null",
    "vertical_crs": f"'{VERTICAL}', name, deprecated, {_UNIT_OF_FIRST_AXIS}, "
    "datum_code, null, null",
    "compound_crs": f"'{COMPOUND}', name, deprecated, null, null, horiz_crs_code, null",
}
_CRS_TABLES = ", ".join(f"'{table}'" for table in _CRS_COLUMNS)


@lru_cache(maxsize=4096)
def crs(code: int | None) -> CrsRecord | None:
    """Return the entry for a CRS code, or None if the registry lacks it."""
    for table, columns in _CRS_COLUMNS.items():
        if row := _row(table, columns, code):
            return CrsRecord(*row)
    return None


def vertical_part(compound_code: int) -> int:
    """Return the code of a compound CRS's heights."""
    return int(_row("compound_crs", "vertical_crs_code", compound_code)[0])


def unit(code: int | None) -> Unit | None:
    """Return the unit with this code, or None if the registry lacks it."""
    row = _row("unit_of_measure", "name, type, conv_factor", code)
    if row is None:
        return None
    name, kind, size = row
    # The sexagesimal units have no factor: they are ways to write degrees.
    if kind == "angle" and (size is None or abs(size - DEGREE_IN_RADIANS) < 1e-15):
        return Unit("degree", kind, DEGREE_IN_RADIANS, code)
    return Unit(name, kind, size or 0.0, code)


def unit_code(wanted: Unit) -> int | None:
    """Return a unit's code, if it is among those that readers of GeoTIFF 1.0 know."""
    known = (unit(code) for code in (*range(9001, 9100), DEGREE, *range(9101, 9115)))
    matches = (each for each in known if each and each.kind == wanted.kind)
    return next((each.code for each in matches if abs(each.size / wanted.size - 1) < 1e-11), None)


def datum(code: int | None) -> tuple[int, int] | None:
    """Return the codes of a geodetic datum's ellipsoid and prime meridian."""
    row = _row("geodetic_datum", "ellipsoid_code, prime_meridian_code", code)
    return (row[0], row[1]) if row else None


@lru_cache(maxsize=256)
def former_datum(code: int | None) -> int | None:
    """Return the datum that older editions of the registry used in this one's place, or `code`.

    In 2025 EPSG moved many national CRSs from ETRS89 to new datums, and kept the CRSs' own codes.
    """
    if code is None or code not in _RECENT_DATUMS:
        return code
    query = """select d.code from alias_name a join geodetic_datum d
        on d.name in (a.alt_name, a.alt_name || ' ensemble') and d.auth_name = 'EPSG'
        where a.table_name = 'geodetic_datum' and a.auth_name = 'EPSG' and a.code = ?
        and a.source = 'EPSG_OLD' and not d.deprecated"""
    row = connection().execute(query, (code,)).fetchone()
    return int(row[0]) if row else _FORMER_DATUMS_WITH_NO_ALIAS.get(code, code)


def former_twin(code: int) -> int | None:
    """Return the older code of a horizontal CRS that differs from this one only in its datum."""
    record = crs(code)
    base = record and (crs(record.base) or record)
    if record is None or base is None or former_datum(base.datum) == base.datum:
        return None
    older = crs_on_datum(former_datum(base.datum), base.kind)[:1]
    if record.kind != PROJECTED or not older:
        return next(iter(older), None)
    query = """select min(code) from projected_crs where auth_name = 'EPSG' and not deprecated
        and geodetic_crs_code = ? and (conversion_code, coordinate_system_code) = (select
        conversion_code, coordinate_system_code from projected_crs
        where auth_name = 'EPSG' and code = ?)"""
    found = connection().execute(query, (older[0], code)).fetchone()[0]
    return int(found) if found else None


def ellipsoid(code: int | None) -> tuple[float, float] | None:
    """Return an ellipsoid's semi-major and semi-minor axes, in metres."""
    row = _row("ellipsoid", "semi_major_axis, semi_minor_axis, inv_flattening, uom_code", code)
    length = unit(row[3]) if row else None
    if length is None:
        return None
    major, minor, inverse_flattening, _ = row
    if minor is None:
        minor = major * (1 - 1 / inverse_flattening) if inverse_flattening else major
    return major * length.size, minor * length.size


def name(table: str, code: int | None) -> str | None:
    """Return the name of a code in one of the registry's tables, or None if it is not there."""
    row = _row(table, "name", code)
    return str(row[0]) if row else None


@lru_cache(maxsize=1024)
def successors(code: int) -> tuple[int, ...]:
    """Return the codes that replace a deprecated CRS."""
    query = f"""select replacement_code from deprecation where table_name in ({_CRS_TABLES})
        and deprecated_auth_name = 'EPSG' and replacement_auth_name = 'EPSG'
        and deprecated_code = ?"""
    return tuple(int(row[0]) for row in connection().execute(query, (code,)))


@lru_cache(maxsize=1024)
def areas(code: int) -> tuple[Area, ...]:
    """Return where a CRS is meant to be used. West exceeds east across the antimeridian."""
    query = f"""select west_lon, south_lat, east_lon, north_lat, e.name from usage u
        join extent e on e.auth_name = u.extent_auth_name and e.code = u.extent_code
        where object_table_name in ({_CRS_TABLES}) and object_auth_name = 'EPSG'
        and object_code = ? and west_lon is not null"""
    return tuple(Area(*row) for row in connection().execute(query, (code,)))


def datum_named(wanted: str) -> int | None:
    """Return the code of the datum with this name, in EPSG's spelling or in Esri's."""
    return _datums_by_name().get(letters(wanted))


def letters(text: str) -> str:
    """Return a datum's name in lower case and without punctuation, for comparing."""
    plain = text.lower().removeprefix("d_").removesuffix(" ensemble")
    return re.sub(r"[\W_]+", "", plain)


@lru_cache(maxsize=1)
def _datums_by_name() -> dict[str, int]:
    # Later rows win: current names over deprecated ones, and both over aliases.
    query = """select alt_name, code, 0 from alias_name where auth_name = 'EPSG'
        and table_name = 'geodetic_datum' and source = 'ESRI'
        union all select name, code, 2 - deprecated from geodetic_datum where auth_name = 'EPSG'
        union all select name, code, 2 - deprecated from vertical_datum where auth_name = 'EPSG'
        order by 3"""
    return {letters(text): int(code) for text, code, _ in connection().execute(query)}


@lru_cache(maxsize=1024)
def crs_on_datum(datum_code: int | None, kind: str = "%") -> tuple[int, ...]:
    """Return the geodetic CRSs on a datum, with the current ones first."""
    query = """select code from geodetic_crs where auth_name = 'EPSG' and datum_auth_name = 'EPSG'
        and datum_code = ? and type like ? order by deprecated, code"""
    return tuple(int(row[0]) for row in connection().execute(query, (datum_code, kind)))


def has_transformation(datum_code: int) -> bool:
    """Return whether the registry relates any geodetic CRS on a datum to another CRS."""
    query = (
        "select 1 from coordinate_operation_view "
        "where {0}_crs_auth_name = 'EPSG' and {0}_crs_code = ? limit 1"
    )
    return any(
        connection().execute(query.format(end), (code,)).fetchone()
        for end in ("source", "target")  # only the first has an index
        for code in crs_on_datum(datum_code)
    )


def state_plane(datum_name: str, fips_zone: int) -> list[int]:
    """Return the CRSs of a US state plane zone, found by the number in Esri's names for them."""
    query = """select distinct p.code from alias_name a join projected_crs p
        on p.auth_name = a.auth_name and p.code = a.code where a.auth_name = 'EPSG'
        and a.table_name = 'projected_crs' and a.alt_name glob ?
        order by p.deprecated, p.code desc"""
    pattern = f"{datum_name}_StatePlane_*_FIPS_{fips_zone:04}*"
    return [int(row[0]) for row in connection().execute(query, (pattern,))]


def heights_on(datum_code: int | None, unit_code: int | None) -> int | None:
    """Return the vertical CRS that gives heights above a datum in a unit, if there is one."""
    query = f"""select code from vertical_crs t where auth_name = 'EPSG' and datum_code = ?
        and {_UNIT_OF_FIRST_AXIS} = ? and name not like '%depth%' order by deprecated, code"""
    row = connection().execute(query, (datum_code, unit_code)).fetchone()
    return int(row[0]) if row else None


_HORIZONTAL = f"""(select code, name from projected_crs where auth_name = 'EPSG' union all
    select code, name from geodetic_crs where auth_name = 'EPSG' and type = '{GEOGRAPHIC_2D}')"""


@lru_cache(maxsize=64)
def projected_from(base: int, *, in_metres: bool) -> tuple[int, ...]:
    """Return the current projected CRSs on a geodetic CRS that are in metres, or that are not."""
    query = f"""select code from projected_crs t where auth_name = 'EPSG' and not deprecated
        and geodetic_crs_code = ? and ({_UNIT_OF_FIRST_AXIS} = {METRE}) = ?"""
    return tuple(int(row[0]) for row in connection().execute(query, (base, in_metres)))


def projected_between(low: int, high: int) -> dict[str, int]:
    """Return the current projected CRSs in a range of codes, by name."""
    query = """select name, code from projected_crs where auth_name = 'EPSG' and not deprecated
        and code >= ? and code < ? order by code"""
    return dict(connection().execute(query, (low, high)))


@lru_cache(maxsize=64)
def used_near(longitude: float, latitude: float, margin: float, for_utm: float) -> tuple[int, ...]:
    """Return the current horizontal CRSs whose area comes within `margin` degrees of a place.

    UTM zones have the wider margin `for_utm`.
    """
    extents = """select code from extent where auth_name = 'EPSG'
        and :y between south_lat - :{0} and north_lat + :{0}
        and (:x between west_lon - :{0} and east_lon + :{0}
             or west_lon > east_lon and (:x >= west_lon - :{0} or :x <= east_lon + :{0}))"""
    # The plus signs keep SQLite from an index that is slower here than a scan.
    query = f"""select distinct object_code from usage where +object_auth_name = 'EPSG'
        and +object_table_name in ('projected_crs', 'geodetic_crs') and extent_auth_name = 'EPSG'
        and extent_code in ({extents.format("utm")})
        and (extent_code in ({extents.format("margin")}) or exists (select 1 from projected_crs
             where auth_name = 'EPSG' and code = object_code and instr(name, ' UTM ')))"""
    given = {"x": longitude, "y": latitude, "margin": margin, "utm": for_utm}
    codes = (int(row[0]) for row in connection().execute(query, given).fetchall())
    return tuple(sorted(filter(is_current_horizontal, codes)))


def is_current_horizontal(code: int) -> bool:
    record = crs(code)
    return bool(record and record.kind in (PROJECTED, GEOGRAPHIC_2D) and not record.deprecated)


def own_names() -> str:
    """Return a line of name, tab and code for each horizontal CRS."""
    return _listing("name", _HORIZONTAL)


def aliases() -> str:
    """As `own_names`, for the other names of all projected and geodetic CRSs."""
    tables = "table_name in ('projected_crs', 'geodetic_crs')"
    return _listing("alt_name", f"alias_name where auth_name = 'EPSG' and {tables}")


def grid_names() -> str:
    """As `own_names`, for the part of a name that follows its datum."""
    return _listing(
        "substr(name, instr(name, ' / ') + 3)", f"{_HORIZONTAL} where name like '% / %'"
    )


def _listing(column: str, rows: str) -> str:
    query = f"select group_concat({column} || char(9) || code, char(10)) from {rows}"
    return str(connection().execute(query).fetchone()[0])
