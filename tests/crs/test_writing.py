import random
from pathlib import Path

import pytest
import rasterio
import tifffile
from pyproj import CRS, Transformer
from pyproj.database import query_crs_info

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.crs_checks import assert_equivalent, flat
from tests.support.oracles import gdal_view, geo_tags


def home_of(crs):
    """A point in the CRS's area of use."""
    area, plane = crs.area_of_use, flat(crs)
    if area is None or not plane.is_projected:
        return [(10, 20)]
    base = plane.geodetic_crs
    scale = 0.017453292519943295 / base.axis_info[0].unit_conversion_factor
    degrees = (
        (area.west + area.east) / 2 if area.west < area.east else area.west,
        (area.south + area.north) / 2,
    )
    return [
        Transformer.from_crs(base, plane, always_xy=True).transform(*(v * scale for v in degrees))
    ]


def keys_of(path):
    with tifffile.TiffFile(path) as file:
        entries = file.pages[0].tags[t.KEYS].value
    return dict(zip(entries[4::4], entries[7::4], strict=True))


def sample_of_codes():
    by_kind = {}
    for entry in query_crs_info("EPSG"):
        by_kind.setdefault(entry.type.name, []).append(entry.code)
    choose = random.Random(4)
    shares = {
        "PROJECTED": 300,
        "GEOGRAPHIC_2D": 70,
        "GEOGRAPHIC_3D": 30,
        "GEOCENTRIC": 30,
        "COMPOUND": 45,
        "VERTICAL": 25,
    }
    return [
        f"EPSG:{'4326+' * (kind == 'VERTICAL')}{code}"
        for kind, count in shares.items()
        for code in choose.sample(sorted(by_kind[f"{kind}_CRS"]), count)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_500_epsg_codes_read_back_alike(part):
    path = t.make()
    for code in sample_of_codes()[part::4]:
        geotag.set_georeference(path, crs=code, undo_log=False)
        wanted, seen = CRS(code), CRS(gdal_view(path)[1].to_wkt(version="WKT2_2019"))
        assert len(seen.axis_info) == len(wanted.axis_info), code
        assert_equivalent(
            seen, wanted, None if flat(seen) == flat(wanted) else home_of(wanted), code
        )
        if wanted.is_compound:
            assert seen.sub_crs_list[1] == wanted.sub_crs_list[1], code
        assert geotag.validate(path).valid, code


@pytest.mark.parametrize(
    "definition",
    [
        "ESRI:102001",
        "ESRI:54009",
        "ESRI:54030",
        "ESRI:102718",
        "EPSG:900913",
        "+proj=tmerc +lat_0=31 +lon_0=-111 +k=0.9999 +x_0=213360 +ellps=GRS80 +units=ft",
        "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=20 +lon_0=-97 +x_0=1000 +datum=NAD83 +units=us-ft",
        "+proj=sinu +R=6371007.181",
        "+proj=laea +lat_0=45 +lon_0=-100 +R=6370997",
        "+proj=merc +lat_ts=20 +R=6371000",
        "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-39 +a=6378273 +b=6356889.449",
        "+proj=stere +lat_0=-90 +k=0.97 +lon_0=10 +datum=WGS84",
        "+proj=stere +lat_0=90 +lat_ts=90 +datum=WGS84",
        "+proj=laea +lat_0=-90 +datum=WGS84 +x_0=5",
        "+proj=eqc +lat_ts=10 +lat_0=5 +R=3396190",
        "+proj=omerc +lat_0=4 +lonc=102 +alpha=323 +gamma=320 +k=0.9998 +ellps=GRS80",
        "+proj=lcc +lat_1=46.8 +lat_0=46.8 +k_0=0.9998 +x_0=600000 +ellps=clrk80ign +pm=paris",
        "+proj=tmerc +lon_0=9 +ellps=intl +to_meter=0.7",
        "+proj=longlat +ellps=bessel +pm=-17.5",
        "+proj=geos +h=35785831 +lon_0=9.5 +ellps=WGS84",
        "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80",
        "+proj=eqearth +lon_0=11 +datum=WGS84",
    ],
)
def test_other_definitions_read_back_alike(definition):
    path = t.make()
    run("set --crs", definition, path)
    run("validate", path)
    wanted = CRS(definition)
    points = [(10, 20)] if wanted.is_geographic else [(300000, 200000), (10, 20)]
    assert_equivalent(CRS(gdal_view(path)[1]), wanted, points, "GDAL")
    assert_equivalent(geotag.read(path).crs.to_pyproj(), wanted, points, "geotag")
    assert gdal_view(path)[0] == t.NORTH_UP


@pytest.mark.parametrize("dialect", ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"])
@pytest.mark.parametrize("code", [4326, 2263, 3035, 3857, 27700, 27572])
def test_wkt_is_stored_as_its_code(code, dialect):
    Path("crs.txt").write_text(CRS(code).to_wkt(dialect), encoding="utf-16")
    run("set --crs crs.txt", t.make())
    assert gdal_view("a.tif")[1].to_epsg() == geotag.read("a.tif").crs.epsg == code


def test_a_crs_from_another_tiff():
    run("set --crs", t.make("b.tif", t.geokeys(t.DEGREES)), t.make())
    assert gdal_view("a.tif")[1].to_epsg() == 4326


def test_a_datum_shift_survives_in_either_convention():
    definition = (
        "+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
    )
    as_frame = CRS(definition).to_json_dict()
    as_frame["transformation"]["method"] = {
        "name": "Coordinate Frame rotation (geog2D domain)",
        "id": {"authority": "EPSG", "code": 9607},
    }
    for wanted in (CRS(definition), CRS(as_frame)):
        geotag.set_georeference(t.make(), crs=wanted)
        places = [
            Transformer.from_crs(crs, 4326).transform(1000, 5e6)
            for crs in (wanted, CRS(gdal_view("a.tif")[1]))
        ]
        assert places[0] == pytest.approx(places[1], abs=1e-9)


def test_nothing_is_dropped_silently():
    t.make()
    assert "citation" in run("set a.tif --crs ESRI:54009").stderr
    assert (
        "left out"
        in run(
            "set a.tif --crs '+proj=utm +zone=33 +datum=WGS84 +geoidgrids=@g.gtx +vunits=m'"
        ).stderr
    )
    assert "heights alone" in refused("set a.tif --crs EPSG:5773")
    assert "EPSG:99999" in refused("set a.tif --crs EPSG:99999")
    assert "neither a CRS nor a file" in refused("set a.tif --crs missing.prj")


def test_no_key_of_the_old_crs_stays():
    old = t.UTM_POINT | {
        1026: "old",
        2057: 6378137.0,
        3076: 9003,
        4096: 5773,
        5120: 2000.0,
        40000: 7,
    }
    path = t.make("a.tif", t.scaled() | t.geokeys(old, minor=1))
    placement = geo_tags(path)[0][:2]
    assert "look like metres" in run("set --crs EPSG:4326", path).stderr
    assert keys_of(path) == {1024: 2, 1025: 2, 2048: 4326, 40000: 7}
    assert geo_tags(path)[0][:-1] == placement


def test_single_keys_and_the_epoch():
    path = t.make()
    run(
        "set --key ProjLinearUnitsGeoKey=9001 --key 'gtcitation=a=b' "
        "--key 40000=1.5,2 --epoch 2021.3",
        path,
    )
    with tifffile.TiffFile(path) as file:
        keys = file.geotiff_metadata
    assert (keys["ProjLinearUnitsGeoKey"], keys["GTCitationGeoKey"], keys[40000]) == (
        9001,
        "a=b",
        (1.5, 2),
    )
    assert geotag.read(path).crs.epoch == 2021.3
    run(
        "set --unset-key 3076 --unset-key GTCitationGeoKey --unset-key 40000 --unset-key 5120", path
    )
    assert keys_of(path) == t.UTM
    for option, cause in (
        ("--key Nonsense=1", "not a GeoKey"),
        ("--key 3076=1.5", "whole number"),
        ("--key 1026=é", "ASCII"),
        ("--epoch 21", "year"),
    ):
        assert cause in refused(f"set {option}", path)


def written_by_gdal(crs):
    shape = {"width": 4, "height": 4, "count": 1, "dtype": "uint8"}
    place = {"crs": crs, "transform": rasterio.Affine(1e-3, 0, 10, 0, -1e-3, 50)}
    rasterio.open("a.tif", "w", "GTiff", **shape, **place).close()
    return Path("a.tif")


@pytest.mark.parametrize("code", [32633, 4326, 3857, 2263, 27700, 5070])
def test_assigning_the_code_that_gdal_wrote_changes_no_byte(code):
    before = written_by_gdal(f"EPSG:{code}").read_bytes()
    assert len(keys_of("a.tif")) > 3
    assert not geotag.set_georeference("a.tif", crs=code).changed
    assert Path("a.tif").read_bytes() == before


@pytest.mark.parametrize(
    "stray",
    [{1026: "NAD27 / UTM zone 33N"}, {3076: 9002}, {3076: 9001.0}, {2054: 9105}, {4096: 5703}],
)
def test_assigning_the_same_code_removes_what_does_not_belong_to_it(stray):
    t.make("a.tif", t.scaled() | t.geokeys({1024: 1, 1025: 1, 3072: 32633} | stray))
    assert geotag.set_georeference("a.tif", crs=32633).changed
    assert keys_of("a.tif") == {1024: 1, 1025: 1, 3072: 32633}


@pytest.mark.parametrize(
    ("typed", "code"),
    [("Britsh National Grid", 27700), ("wgs84 utm 33n", 32633), ("WGS 84 / UTM zoen 33N", 32633)],
)
def test_a_name_that_is_nearly_right_is_refused_with_a_suggestion(typed, code):
    assert f"give its code: EPSG:{code}," in refused("set --crs", typed, t.make())
