"""Georeferencing that other programs left beside an image."""

import json
import random
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS, Geod, Transformer

import geotag
from geotag.access.image import Image
from geotag.sidecars.agreement import as_gdal_shows
from geotag.sidecars.beside import sidecars_of
from geotag.tiff.reader import Tiff
from geotag.tiff.source import BytesSource
from tests.support import sources as s
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.crs_checks import assert_equivalent
from tests.support.oracles import gdal_view

PLACE = (620000, 1.6, 1.2, 3350000, 1.2, -1.6)
PIXELS = [(1, 1), (7, 0.5), (6.5, 5), (0.5, 5.5), (4, 3), (2, 4), (5, 1)]
DPI = {282: (t.RATIONAL, [200, 1]), 283: (t.RATIONAL, [200, 1]), 296: (t.SHORT, [2])}


def bare(tags=None, **layout):
    return t.make("a.tif", tags or {}, **layout)


def imported(*more):
    run("import a.tif", *more)
    geotransform, crs, points = gdal_view("a.tif")
    return points or pytest.approx(geotransform, abs=1e-6), crs and crs.to_epsg()


def links(source):
    return [(*source(*pixel), *Affine.from_gdal(*PLACE) * pixel) for pixel in PIXELS]


def in_pixels(col, row):
    return col - 0.5, 0.5 - row


@pytest.mark.slow
@pytest.mark.parametrize("place", [t.NORTH_UP, PLACE])
@pytest.mark.parametrize("code", [32614, 32733, 26915, 4326, 2263, 5070, 27700])
@pytest.mark.parametrize("with_wkt", ["YES", "NO"])
def test_erdas(place, code, with_wkt):
    bare()
    aux = s.erdas_aux(place, f"EPSG:{code}")
    if with_wkt == "NO":
        aux.write_bytes(aux.read_bytes().replace(b"ProjectionX", b"ProjectionY"))
    assert imported()[0] == place
    assert geotag.read("a.tif").crs.same_place_as(geotag.Crs.from_user_input(code))


def test_erdas_is_disarmed_and_keeps_its_overviews(program):
    bare(t.clean(), size=(64, 64))
    subprocess.run([program("gdaladdo"), "--config", "USE_RRD", "YES", "a.tif", "2"], check=True)
    with rasterio.open("a.aux", "r+") as aux:
        aux.transform, aux.crs = Affine.from_gdal(*PLACE), "EPSG:32614"
    before = snapshot()
    assert "hides the edit" in run("set a.tif --origin 1 2 --dry-run", status=1).stderr
    run("fix a.tif --prefer tags")
    with rasterio.open("a.tif") as seen:
        assert (seen.transform.to_gdal(), seen.crs, seen.overviews(1)) == (
            t.NORTH_UP,
            "EPSG:32633",
            [2],
        )
    run("undo")
    assert snapshot() == before


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.aux", b"\\relax\n\\citation{x}"),
        ("a.map", b"MAP\n  NAME test\nEND\n"),
        ("a.xml", b"<isd><IMD/></isd>"),
        ("a.xml", b"<!DOCTYPE metadata SYSTEM 'fgdc.dtd'><metadata><idinfo/></metadata>"),
        ("a.kml", b"<kml><Placemark/></kml>"),
    ],
)
def test_other_programs_files_are_not_ours(name, data):
    t.make()
    Path(name).write_bytes(data)
    assert (geotag.validate("a.tif").findings, geotag.info("a.tif").sidecars) == ((), ())
    assert name in refused("import a.tif --from", name)


@pytest.mark.parametrize("with_hint", [False, True])
@pytest.mark.parametrize(
    ("tags", "source"),
    [
        ({}, in_pixels),
        (DPI, in_pixels),
        (DPI, lambda col, row: (col / 200, (6 - row) / 200)),
        (t.clean(), lambda col, row: Affine.from_gdal(*t.NORTH_UP) * (col, row)),
    ],
)
def test_arcgis_links_in_each_unit(tags, source, with_hint):
    bare(tags)
    Path("a.tif.aux.xml").write_text(s.xform(links(source), root=with_hint))
    if with_hint:
        geotag.write_world_file("a.tfwx", Affine.from_gdal(*PLACE))
    assert imported("--sidecars", "update") == (PLACE, 32614)
    assert geotag.validate("a.tif").findings == ()


def test_arcgis_second_order_gives_points_and_coefficients_a_transform():
    bare()
    Path("a.tif.aux.xml").write_text(s.xform(links(in_pixels), order=2))
    assert sorted(point[:2] for point in imported()[0]) == sorted(PIXELS)
    terms = "<CoeffX><Double>100</Double><Double>2</Double><Double>1</Double></CoeffX>"
    terms += "<CoeffY><Double>900</Double><Double>-1</Double><Double>2</Double></CoeffY>"
    bare()
    Path("a.tif.aux.xml").write_text(f"<GeodataXform>{terms}</GeodataXform>")
    assert imported()[0] == gdal_view("a.tif", sidecars=True)[0]


def test_preferring_the_tags_keeps_the_only_crs():
    bare(t.scaled())
    Path("a.tif.aux.xml").write_text(s.xform(links(in_pixels)))
    run("fix a.tif --prefer tags", status=1)
    assert gdal_view("a.tif", sidecars=True) == (t.NORTH_UP, "EPSG:32614", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Projection UTM|Zone 30|Datum WGS84|Units METERS|Parameters", 32630),
        ("projection utm|zone 55|datum GDA94|yshift 10000000.0|units meters", 28355),
        ("Projection UTM|Zone -33|Datum WGS84", 32733),
        ("Projection GEOGRAPHIC|Datum NAD27|Units DD|Zunits NO", 4267),
        ("Projection STATEPLANE|Fipszone 3104|Datum NAD83|Units FEET", 2263),
        ("Projection STATE_PLANE|Fipszone 405|Datum NAD83|Units 3.28083333", 2229),
        (
            "Projection ALBERS|Datum NAD83|Units METERS|Parameters|29 30 0.000 /* 1st parallel|"
            "45 30 0.000|-96 0 0.000 /* central meridian|23 0 0.000|0.0 /* false easting|0.0",
            5070,
        ),
    ],
)
def test_keyword_prj(text, code):
    bare(t.scaled())
    Path("a.prj").write_text(text.replace("|", "\n"))
    assert imported()[1] == code


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("a.prj", "Projection UTM\nZone 30\nDatum MARS_2000", "MARS_2000"),
        ("a.prj", "Projection BONNE\nDatum WGS84", "BONNE"),
    ],
)
def test_what_is_unknown_is_named(name, text, named):
    bare()
    Path(name).write_text(text)
    assert named in refused("import a.tif")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "corner", "datum", "projection", "setup"),
    [
        (
            28407,
            (7400000, 6200000),
            "Pulkovo 1942 (2)",
            "Transverse Mercator",
            "0,39,1,7500000,0,,,,,",
        ),
        (5070, (1e5, 2e6), "NAD83", "Albers Equal Area", "23,-96,,0,0,29.5,45.5,,,"),
        (32734, (3e5, 62e5), "WGS 84", "(UTM) Universal Transverse Mercator", ",,,,,,,,,"),
        (27700, (4e5, 3e5), "Ord Srvy Grt Britn", "(BNG) British National Grid", ",,,,,,,,,"),
    ],
)
def test_ozi_degrees_on_a_projection(code, corner, datum, projection, setup, program):
    bare(size=(400, 300))
    place = (corner[0], 5, 0, corner[1], 0, -5)
    to_degrees = Transformer.from_crs(code, CRS(code).geodetic_crs, always_xy=True).transform
    pixels = [(0, 0), (400, 0), (400, 300), (9, 290)]
    points = [(*p, *to_degrees(*Affine.from_gdal(*place) * p)) for p in pixels]
    Path("a.map").write_bytes(s.ozi(points, datum, projection, setup, "Карта №1").encode("cp1251"))
    run("import a.tif")
    ref = geotag.read("a.tif")
    assert (ref.geotransform, ref.crs.epsg) == (pytest.approx(place, abs=1e-4), code)
    if setup.strip(","):
        seen = json.loads(subprocess.check_output([program("gdalinfo"), "-json", "a.map"]))
        assert seen["geoTransform"] == pytest.approx(place, abs=0.01)
        assert_equivalent(
            ref.crs.to_pyproj(), CRS(seen["coordinateSystem"]["wkt"]), ref.corners, code
        )


def test_kml_and_kmz():
    bare()
    s.kmz("a.kmz", s.kml(("b.png", 0, 0, 1, 1), ("files/a.png", 179, -17, -179, -14)))
    assert imported() == ((179, 0.25, 0, -14, 0, -0.5), 4326)
    Path("b.kml").write_text(s.kml(("x.png", 10, 59.997, 10.016, 60.003, 90)))
    run("import a.tif --from b.kml")
    upper_left, upper_right, *_ = geotag.read("a.tif").corners
    azimuth, _, metres = Geod(ellps="WGS84").inv(*upper_left, *upper_right)
    assert (azimuth, metres) == (pytest.approx(0, abs=0.01), pytest.approx(892, rel=0.005))


def test_a_kml_is_compared_on_the_ground_and_never_rewritten():
    (west, north), _, (east, south), _ = geotag.info(t.make()).corners_lonlat
    Path("a.kml").write_text(text := s.kml(("a.tif", west, south, east, north)))
    assert (geotag.validate("a.tif").findings, geotag.diff("a.tif", "a.kml").same) == ((), True)
    assert "does not rewrite" in run("adjust a.tif --translate 500 0 --sidecars update").stderr
    assert Path("a.kml").read_text() == text
    assert "500 m away" in geotag.validate("a.tif").findings[0].message


@pytest.mark.parametrize(
    ("driver", "name"), [("PNG", "s.png"), ("JPEG", "s.jpg"), ("BMP", "s.bmp"), ("GIF", "s.gif")]
)
def test_other_images_as_sources(driver, name):
    from rasterio.shutil import copy

    copy(t.make("first.tif"), name, driver=driver, worldfile="YES")
    Path(name + ".aux.xml").unlink(missing_ok=True)
    Path("s.prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    run("copy", name, bare())
    assert gdal_view("a.tif")[:2] == (t.NORTH_UP, "EPSG:32633")
    assert run_json("info", name)[0]["bounds"] == list(geotag.read("a.tif").bounds)
    run("diff a.tif", name)


def test_import_says_which_source_it_took_and_shows_the_other():
    bare()
    geotag.write_world_file("a.tfw", Affine.from_gdal(*t.NORTH_UP))
    geotag.export(t.make("b.tif", t.scaled(500300) | t.geokeys(t.UTM)), "tab", output="a.tab")
    result = run("import a.tif")
    assert "from a.tfw and a.tab" in result.stdout
    assert "but a.tab (centre (500340, 3999940)) places the image 300 m" in result.stderr


def test_axis_order_and_epoch_in_an_aux_xml():
    bare()
    system = '<SRS dataAxisToSRSAxisMapping="{}" coordinateEpoch="2021.3">EPSG:7912</SRS>'
    for mapping, numbers in (("1,2,3", "50,0,-1,14,2,0"), ("2,1,3", "14,2,0,50,0,-1")):
        body = f"{system.format(mapping)}<GeoTransform>{numbers}</GeoTransform>"
        Path("a.tif.aux.xml").write_text(f"<PAMDataset>{body}</PAMDataset>")
        assert imported()[0] == (14, 2, 0, 50, 0, -1)
        assert geotag.read("a.tif").crs.epoch == 2021.3


def test_an_unreadable_aux_xml_may_hide_the_edit():
    t.make()
    Path("a.tif.aux.xml").write_text("<PAMDataset><GeoTransform>1,2")
    assert "may hide" in run("adjust a.tif --translate 1 0", status=1).stderr


def test_esris_metadata_hides_a_new_crs():
    t.make()
    Path("a.xml").write_text(
        MIXES["a.xml"][0].replace("</metadata>", "<title>kept</title></metadata>")
    )
    assert "hides the edit" in run("set a.tif --crs EPSG:25833", status=1).stderr
    run("fix a.tif --prefer tags")
    assert gdal_view("a.tif", sidecars=True)[1] == "EPSG:25833"
    assert Path("a.xml").read_text() == "<metadata><title>kept</title></metadata>"


def test_a_world_file_on_one_line():
    for line in (
        "10 0 0 -20 500005 3999990",
        "10,0,0,-20,500005,3999990",
        "10,0;0;0;-20;500005;3999990",
    ):
        bare()
        Path("a.tfw").write_text(line)
        assert imported()[0] == t.NORTH_UP
    Path("a.tfw").write_text("500000, 10, 0, 4000000, 0, -20")
    assert "--geotransform" in refused("import a.tif")


def test_totals_and_missing_columns_in_a_points_table():
    bare()
    Path("p.csv").write_text("id,col,row,x,y\n1,0,0,5,5\n2,8,6,9,1\nTotal,8,6,14,6\n")
    assert "Total" in run("set a.tif --points p.csv").stderr
    assert len(geotag.read("a.tif").control_points) == 2
    Path("p.csv").write_text("col,row,easting\n0,0,5\n")
    assert "the northing" in refused("set a.tif --points p.csv")


def test_points_across_180():
    points = [(0, 0, 178, -16), (8, 0, -178, -16), (8, 6, -178, -19), (0, 6, 178, -19)]
    bare(t.tiepoints(points) | t.geokeys(t.DEGREES))
    assert geotag.fit_image("a.tif").assessment.rmse < 1e-9
    assert geotag.locate("a.tif", lonlat=(-179, -17), model="affine")[:2] == pytest.approx((6, 2))
    assert geotag.rectify("a.tif", "b.tif").ref.bounds == pytest.approx((178, -19, 182, -16))
    (report,) = geotag.validate_many("a.tif", footprints=True)
    assert report.footprint[1] == pytest.approx((182, -16))
    world = [(0, 0, -170, 80), (8, 0, 170, 80), (0, 6, -170, -80)]
    bare(t.tiepoints(world) | t.geokeys(t.DEGREES))
    assert geotag.locate("a.tif", pixel=(4, 3), model="affine").x == pytest.approx(0)


def _place(number):
    return 1000 * number, 2, 0, 5000, 0, -2


def _pam(*parts):
    return f"<PAMDataset>{''.join(parts)}</PAMDataset>"


TRANSFORM = "<GeoTransform>1000,2,0,5000,0,-2</GeoTransform>"
GCPS = '<GCPList Projection="EPSG:32602"><GCP Pixel="0" Line="0" X="7" Y="8"/></GCPList>'
MIXES = {
    "a.tif.aux.xml": [
        _pam(TRANSFORM),
        _pam("<SRS>EPSG:32601</SRS>"),
        _pam("<SRS></SRS>", TRANSFORM),
        _pam(TRANSFORM, '<Metadata><MDI key="A">B & C</MDI></Metadata>'),
        _pam('<Metadata><MDI key="A">B</MDI></Metadata>'),
        _pam(GCPS),
        s.xform(links(in_pixels)),
        s.xform(links(in_pixels), root=True),
        s.xform([]),
    ],
    "a.tfw": ["2\n0\n0\n-2\n3001\n4999\n", "2 0 0 -2 3001 4999", "\ufeff2\n0\n0\n-2\n3001\n4999\n"],
    "a.wld": ["2\n0\n0\n-2\n4001\n4999\n"],
    "a.prj": [CRS(32605).to_wkt("WKT1_ESRI")],
    "a.tab": [
        '!table\nDefinition Table\nType "RASTER"\n'
        '(6000,5000) (0,0) Label "1",\n(6016,4988) (8,6) Label "2"\n' + ending
        for ending in (
            "",
            'CoordSys Earth Projection 8, 104, "m", 21, 0, 0.9996, 500000, 0\nUnits "m"\n',
        )
    ],
    "a.xml": [
        '<metadata><refSysInfo><RefSystem><refSysID><identCode code="32607"/>'
        "<idCodeSpace>EPSG</idCodeSpace></refSysID></RefSystem></refSysInfo></metadata>"
    ],
    "a.kml": [s.kml(("a.tif", 1, 2, 3, 4))],
}
TAGS = [
    {},
    t.scaled(),
    t.clean(),
    t.geokeys(t.UTM),
    t.matrix() | t.geokeys(t.UTM_POINT),
    t.matrix(tag=t.LEGACY),
    t.matrix() | {t.SCALE: t.doubles(1, 1, 0)} | t.geokeys(t.UTM),
    t.scaled(sy=-20),
    t.tiepoints([(0, 0, 1, 2), (8, 0, 9, 2), (0, 6, 1, -4)]) | t.geokeys(t.UTM),
]


def as_rasterio_reads():
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        rasterio.open("a.tif") as seen,
    ):
        points, points_crs = seen.gcps
        crs = points_crs if points else seen.crs
        unplaced = caught or seen.transform.f == 0
        return (
            None if unplaced else seen.transform.to_gdal(),
            [(p.col, p.row, p.x, p.y) for p in points],
            crs.to_epsg() if crs else None,
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_our_account_of_gdal_is_what_rasterio_reads(seed):
    rng, wrong = random.Random(seed), []
    for _ in range(80):
        for path in Path().iterdir():
            path.unlink()
        tags = rng.choice(TAGS) | rng.choice([{}, DPI])
        path, chosen = bare(tags), {}
        for name, texts in MIXES.items():
            if rng.random() < 0.35:
                chosen[name] = rng.randrange(len(texts))
                Path(name).write_bytes(texts[chosen[name]].encode())
        if rng.random() < 0.35:
            chosen["a.aux"] = s.erdas_aux(_place(2), "EPSG:32608").name
        image = Image(Tiff(BytesSource(path.read_bytes())))
        ours = as_gdal_shows(
            image.page(0), image.sidecars("a.tif", sidecars_of("a.tif"), image.page(0))
        )
        geotransform, points, code = as_rasterio_reads()
        if not (
            ours.geotransform == geotransform
            and len(points) == len(ours.control_points)
            and np.allclose([p[:4] for p in ours.control_points], points)
            and (ours.crs and ours.crs.epsg) == code
        ):
            wrong.append(
                (
                    sorted(tags),
                    chosen,
                    ours.geotransform,
                    len(ours.control_points),
                    ours.crs and ours.crs.epsg,
                    geotransform,
                    len(points),
                    code,
                )
            )
    assert wrong == [], "\n".join(map(str, wrong))
