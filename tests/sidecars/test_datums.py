"""The tables of other programs' datums, zones and projections, entry by entry against GDAL."""

import json
import math
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from pyproj import CRS, Transformer, datadir

import geotag
from geotag.crs import build, mapinfo, registry
from geotag.crs.datum_names import fips_zone, mapinfo_datums, ozi_datums
from tests.support import sources as s
from tests.support import tiffs as t
from tests.support.commands import run
from tests.support.crs_checks import assert_equivalent, flat
from tests.support.oracles import gdal_view

ASK = """
import csv, json, struct, sys
from osgeo import gdal, osr
gdal.PushErrorHandler("CPLQuietErrorHandler")
def read(method, given):
    crs = osr.SpatialReference()
    try:
        failed = getattr(crs, method)(given)
    except RuntimeError:
        failed = True
    return None if failed else crs.ExportToWkt()
def clause(code):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(code)
    return crs.ExportToMICoordSys()
def shift(number):
    head = f"Version 300\\nCoordSys Earth Projection 1, {number}\\nColumns 1\\n id Integer\\n"
    gdal.FileFromMemBuffer("/vsimem/a.mif", head + "Data\\nPoint 1 1\\n")
    gdal.FileFromMemBuffer("/vsimem/a.mid", "1\\n")
    gdal.VectorTranslate(f"{number}.tab", "/vsimem/a.mif", format="MapInfo File")
    with open(f"{number}.map", "rb") as file:
        return struct.unpack_from("<3d", file.read(), 0x1C0)
def ozi_rows():
    with open(gdal.FindFile("gdal", "ozi_datum.csv")) as file:
        return [row for row in csv.reader(file) if row and row[0][0] != "#"][1:]
given = json.load(sys.stdin)
print(json.dumps(eval(sys.argv[1])))
"""


@pytest.fixture
def ask_gdal(program):
    """Evaluates an expression in the Python that GDAL's own scripts use."""
    with open(program("gdal_edit.py")) as script:
        python = script.readline().removeprefix("#!").split()

    def ask(expression, given=None):
        command = [*python, "-c", ASK, expression]
        return json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))

    return ask


def shape(crs):
    crs = flat(crs)
    meridian = math.degrees(
        crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor
    )
    return crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre, meridian * 1000


def words(text):
    found = {word[:4] for word in text.lower().replace("_", " ").replace("-", " ").split()}
    return {word for word in found if word.isalpha()} - {"datu", "geod", "syst", "astr", "isla"}


def registered_shifts(code):
    query = "select tx, ty, tz from helmert_transformation where source_crs_code = ?"
    with closing(sqlite3.connect(Path(datadir.get_data_dir(), "proj.db"))) as database:
        return database.execute(query, (code,)).fetchall()


# GDAL gives these datums another ellipsoid than the EPSG registry has for them.
OTHER_ELLIPSOID = {96, 99, 129, 133, 1005, 1013, 1014, 1017, 1018}
# Datum 0 converts nothing, 151 is abbreviated, and EPSG has merged 156 into Pulkovo 1942(58).
RENAMED = {0, 151, 156}


@pytest.mark.slow
def test_every_mapinfo_datum_is_gdals(ask_gdal):
    numbers = [*range(200), *range(1000, 1032)]
    answers = ask_gdal(
        "[(read('ImportFromMICoordSys', f'Earth Projection 1, {n}'), shift(n)) for n in given]",
        numbers,
    )
    checked = set()
    for number, (wkt, shift) in zip(numbers, answers, strict=True):
        # For a number that it does not know, GDAL answers WGS 84.
        if number not in mapinfo_datums() or number in (104, 157):
            assert "WGS_1984" in wkt or number > 159, number
            continue
        ours, theirs = mapinfo.read(f"Earth Projection 1, {number}"), CRS(wkt)
        same_shape = shape(ours.to_pyproj()) == pytest.approx(shape(theirs), abs=0.5)
        assert same_shape or number in OTHER_ELLIPSOID, number
        if ours.epsg:
            named = words(f"{ours.name} {ours.to_pyproj().datum.name}")
            shifted = any(math.dist(each, shift) < 25 for each in registered_shifts(ours.epsg))
            assert named & words(flat(theirs).datum.name) or shifted or number in RENAMED, number
        else:
            assert ours.to_pyproj().coordinate_operation.towgs84[:3] == shift, number
        checked.add(number)
    assert len(checked) == len(mapinfo_datums()) - 2


@pytest.mark.slow
def test_every_ozi_datum_is_gdals(ask_gdal):
    rows = ask_gdal("ozi_rows()")
    maps = [s.ozi([(0, 0, 1, 2)], row[0]).splitlines() for row in rows]
    answers = ask_gdal("[read('ImportFromOzi', each) for each in given]", maps)
    assert {registry.letters(row[0]) for row in rows} == set(ozi_datums())
    # GDAL counts these from Rome and Oslo, but OziExplorer's longitudes are all from Greenwich.
    greenwich = {"Rome 1940": 4265, "Norsk": 4273}
    for (name, code, _, *shift), wkt in zip(rows, answers, strict=True):
        ours, count = build.geographic(name), 2 if name in greenwich else 3
        theirs = pytest.approx(shape(CRS(wkt))[:count], abs=0.5)
        assert shape(ours.to_pyproj())[:count] == theirs, name
        if code:
            assert ours.epsg in (greenwich.get(name, int(code)), *registry.successors(int(code)))
        else:
            wanted = [float(each.partition("#")[0]) for each in shift[:3]]
            bound = ours.to_pyproj().coordinate_operation
            known = registered_shifts(ours.epsg) if ours.epsg else [bound.towgs84[:3]]
            assert min(math.dist(each, wanted) for each in known) < 25, name


@pytest.mark.slow
def test_every_state_plane_zone_is_gdals(ask_gdal):
    # GDAL reads St. Croix, 6051, as the zone of Puerto Rico.
    zones = [zone for zone in range(3101, 6500, 25) if fips_zone(zone) and zone != 6051]
    lines = "['Projection STATEPLANE', key, 'Datum NAD27', 'Units FEET']"
    keys = [key for zone in zones for key in (f"Zone {zone}", f"Fipszone {fips_zone(zone)}")]
    answers = ask_gdal(f"[read('ImportFromESRI', {lines}) for key in given]", keys)
    assert dict(zip(zones, answers[::2], strict=True)) == dict(
        zip(zones, answers[1::2], strict=True)
    )
    assert sum(map(bool, answers[::2])) > 125


def middle(crs):
    west, south, east, north = crs.area_of_use.bounds
    forward = Transformer.from_crs(4326, crs, always_xy=True)
    return forward.transform((west + east) / 2, (south + north) / 2)


@pytest.mark.slow
def test_the_clauses_that_gdal_writes_for_common_crss(ask_gdal):
    codes = [2154, 3857, 27700, 2056, 21781, 31370, 31300, 2193, 27200, 3067, 25832, 7855, 29902]
    codes += [3003, 28407, 2263, 2222, 2964, 3078, 3388, 3395, 2393, 3571, 6933, 29101, 3377]
    for code, clause in zip(codes, ask_gdal("list(map(clause, given))", codes), strict=True):
        ours, theirs = mapinfo.read(clause), CRS(code)
        if ", 104," in clause and theirs.datum != CRS(4326).datum:
            continue  # GDAL has no number for the datum
        assert_equivalent(ours.to_pyproj(), theirs, [middle(theirs)], clause)


@pytest.mark.slow
@pytest.mark.parametrize("code", [2154, 3857, 2056, 28992, 31467, 28407, 2263, 4284])
def test_gdal_reads_the_tab_that_is_exported(code):
    corner = middle(CRS(code))
    geotag.set_georeference(t.make("b.tif"), origin=corner, crs=code)
    geotag.export("b.tif", output="a.tab")
    seen = gdal_view(t.make("a.tif", {}), sidecars=True)[1]
    assert_equivalent(CRS(seen.to_wkt()), CRS(code), [corner], code)
    assert geotag.import_sidecars("a.tif").pages[0].after.crs.epsg == code


def test_a_datum_that_the_clause_spells_out():
    clause = (
        'Earth Projection 8, 9999, 3, 24, -141, -81, 0, -0.35, -0.82, -0.12, 0, "m", 39, 0, 1, 5, 0'
    )
    crs = mapinfo.read(clause).to_pyproj()
    assert crs.coordinate_operation.towgs84 == pytest.approx([24, -141, -81, 0, 0.35, 0.82, -0.12])
    assert flat(crs).ellipsoid.semi_major_metre == 6378245


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", [3376, 2283, 2924, 2048, 3395, 3031, 3068, 3035, 32040, "ESRI:54008"]
)
def test_erdas_projections(code):
    crs = CRS(code)
    x, y = middle(crs)
    aux = s.erdas_aux((x, 1, 0, y, 0, -1), crs.to_wkt(), disablepestring="YES")
    # Older files lack the WKT that GDAL adds.
    aux.write_bytes(aux.read_bytes().replace(b"ProjectionX", b"ProjectionY"))
    run("import", t.make("a.tif", {}))
    assert_equivalent(CRS(gdal_view("a.tif")[1].to_wkt()), crs, [(x, y)], code)


TAB = (
    '!table\nDefinition Table\nType "RASTER"\n(1,9) (0,0)\n(9,9) (8,0)\n(9,3) (8,6)\nCoordSys {}\n'
)
CORNERS = [(0, 0, 1, 9), (8, 0, 9, 9), (8, 6, 9, 3)]
SRS = "<PAMDataset><SRS>Mars</SRS><GeoTransform>1,1,0,9,0,-1</GeoTransform></PAMDataset>"


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("a.tab", TAB.format("Earth Projection 1, 777"), "datum 777"),
        (
            "a.tab",
            TAB.format('Earth Projection 32, 146, "m", 24, 49, 78, 30, 0, 0'),
            "projection 32",
        ),
        ("a.tab", TAB.format("Earth Projection 1008, 104, 7, 9, 0, 1, 0, 0, 7, 2, 0, 0"), "Affine"),
        ("a.map", s.ozi(CORNERS, datum="My Own"), "My Own"),
        ("a.prj", "Projection BONNE\nDatum WGS84", "BONNE"),
        ("a.tif.aux.xml", SRS, "Mars"),
    ],
)
def test_an_unknown_crs_is_named_and_never_blocks_the_placement(name, text, named):
    Path(name).write_text(text)
    if name == "a.prj":
        Path("a.tfw").write_text("1\n0\n0\n-1\n1.5\n8.5\n")
    assert named in run("import", t.make("a.tif", {}), status=None).stderr
    geotransform, crs, _ = gdal_view("a.tif")
    assert (geotransform, crs) == (pytest.approx((1, 1, 0, 9, 0, -1)), None)


def test_degrees_on_an_unknown_projection_stay_control_points():
    Path("a.map").write_text(s.ozi(CORNERS, projection="(WIV) Wagner IV"))
    assert "Wagner IV" in run("import", t.make("a.tif", {})).stderr
    assert gdal_view("a.tif")[2] == CORNERS
