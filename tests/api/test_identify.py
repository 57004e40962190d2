import random

import pytest
from pyproj import CRS, Transformer

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.ground import lonlats, metres_apart

# National and state grids that today's data comes in; the UTM zones are added below.
COMMON = [27700, 2154, 28992, 2056, 31370, 25832, 25833, 25830, 3006, 3067, 2180, 5514, 2100, 3763]
COMMON += [2193, 28355, 7856, 31983, 26910, 26917, 2263, 2229, 2276, 3005, 6677, 5179, 3414, 2039]
COMMON += [3826, 2157, 31467, 21781, 4547, 32198, 3857, 4326, 3035, 5070]


def unlabelled(x, y, name="a.tif", pixel=1.0):
    return t.make(name, t.scaled(x - 4 * pixel, y + 3 * pixel, pixel, pixel))


@pytest.mark.slow
def test_a_hint_finds_the_crs_of_200_places():
    rng, right = random.Random(12), 0
    for number in range(200):
        code = rng.choice(COMMON) if number % 3 else rng.choice([32600, 32700]) + rng.randint(1, 60)
        west, south, east, north = CRS(code).area_of_use.bounds
        lon = west + (east - west) * rng.uniform(0.15, 0.85)
        lat = south + (north - south) * rng.uniform(0.15, 0.85)
        centre = Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
        hint = (lon + rng.uniform(-0.05, 0.05), lat + rng.uniform(-0.05, 0.05))
        found = geotag.identify(
            unlabelled(*centre, pixel=1e-5 if code == 4326 else 1), near=hint, limit=1
        )
        right += metres_apart(lonlats(found.candidates[0].crs, [centre]), [(lon, lat)]) < 5

    assert right >= 180


def test_twins_are_grouped_and_the_command_works():
    path = unlabelled(691000, 5336000, "my map.tif")
    before = snapshot()
    first, second, third = run_json("identify --near 11.57 48.14 --limit 3", path)[0]["candidates"]
    assert snapshot() == before
    assert [(each["crs"], each["group"]) for each in (first, second, third)] == [
        ("EPSG:25832", 1),
        ("EPSG:32632", 1),
        ("EPSG:23032", 2),
    ]
    assert "EPSG:3044" in first["twins"]
    run(first["command"].removeprefix("geotag "))
    assert geotag.locate(path, pixel=(4, 3))[4:6] == pytest.approx(first["center_lonlat"])


def test_another_image_is_a_hint_that_can_tell_datums_apart():
    geotag.set_georeference(unlabelled(691000, 5336000, "known.tif"), crs=23032)
    assert (
        geotag.identify(unlabelled(691000, 5336000), like="known.tif").candidates[0].crs
        == "EPSG:23032"
    )
    assert "no place" in refused("identify known.tif --like a.tif")


def test_with_no_evidence_it_says_so():
    found = geotag.identify(unlabelled(691000, 5336000))
    assert (found.candidates, "many places" in found.notes[0]) == ((), True)
    assert "No registered CRS" in run("identify a.tif --near 48.14 -60").stdout
    assert "longitude and then" in refused("identify a.tif --near 35 139")


def test_names_in_citations_and_sidecars():
    t.make("a.tif", t.scaled(2600000, 1200000) | t.geokeys({1024: 32767, 1026: "CH1903+_LV95"}))
    assert geotag.validate("a.tif").findings[0].command == "geotag set --crs EPSG:2056 a.tif"
    unlabelled(530000, 180000, "b.tif").with_suffix(".prj").write_text(
        CRS(27700).to_wkt("WKT1_ESRI")
    )
    assert geotag.identify("b.tif").candidates[0].reasons[0] == "b.prj gives it"


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("british national grid", 27700),
        ("WGS 84 / UTM zone 33N", 32633),
        ("Web Mercator", 3857),
        ("NAD83", 4269),
    ],
)
def test_a_crs_by_name(name, code):
    assert geotag.Crs.from_user_input(name).epsg == code


def test_an_ambiguous_name_lists_the_candidates():
    t.make()
    assert "EPSG:25833, ETRS89 / UTM zone 33N; EPSG:32633" in refused(
        "set a.tif --crs", "UTM zone 33N"
    )


@pytest.mark.parametrize(
    ("code", "lon", "lat"),
    [(3857, 11.0, 60.0), (32619, -70.6, -33.4), (5070, -66.1, 18.3), (3857, -61.6, 16.2)],
)
def test_common_habits_win_with_a_hint_20_km_off(code, lon, lat):
    centre = Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    found = geotag.identify(unlabelled(*centre), near=(lon, lat + 0.18), limit=1)
    assert metres_apart([found.candidates[0].center_lonlat], [(lon, lat)]) < 5
    assert found.notes == ()


def test_a_town_as_the_hint():
    found = run_json("identify --near-place München", unlabelled(691000, 5336000))[0]
    assert found["notes"] == ["the hint is Munich, Germany"]
    first = found["candidates"][0]
    assert (first["crs"], first["place"]["name"]) == ("EPSG:25832", "Munich")
    assert "Springfield, Illinois" in refused("identify a.tif --near-place Springfield")
    assert "do not go together" in refused("identify a.tif --near-place Munich --near 11 48")


def test_the_present_state_is_no_fix():
    first = geotag.identify(t.make(), near=(15, 36)).candidates[0]
    assert (first.crs, first.command, first.explanation) == ("EPSG:32633", None, None)


def test_a_hint_typed_latitude_first_is_pointed_out():
    t.make("a.tif", t.scaled(11.57, 48.14, 1e-5, 1e-5) | t.geokeys(t.DEGREES))
    assert "latitude first" in run("identify a.tif --near 48.14 11.57 --limit 1").stdout
