import random
from pathlib import Path

import pytest
from pyproj import Geod

from geotag import InvalidValueError
from geotag.model import towns


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ((4.84, 45.75), "in Lyon, France"),
        ((-73.99, 40.75), "km from New York City, New York, United States"),
        ((286.01, 40.75), "km from New York City, New York, United States"),
        ((15.0, 36.14), "at sea, 50 km from Marsaskala, Malta"),
        ((-179.99, -16.8), "km from Savusavu, Fiji"),
        ((0, 0), "at sea, far from any town"),
        ((0, 90), "at sea, far from any town"),
    ],
)
def test_a_point_is_described_by_its_town(point, words):
    assert towns.describe_surroundings(point).endswith(words)


def test_an_ice_sheet_is_not_the_sea():
    assert towns.describe_surroundings((10, -80)) == "far from any town"
    assert towns.place_at((10, -80)) is None


def test_the_nearest_town_agrees_with_a_full_search():
    rng, geod = random.Random(4), Geod(ellps="WGS84")
    everything = towns.towns_within(-20, 5, 40, 35, limit=10**6)
    lons, lats = zip(*(town.lonlat for town in everything), strict=True)
    for _ in range(40):
        lon, lat = rng.uniform(-10, 28), rng.uniform(15, 28)
        km = min(geod.inv([lon] * len(lons), [lat] * len(lats), lons, lats)[2]) / 1000
        place = towns.place_at((lon, lat))
        assert km > 295 if place is None else place.km == pytest.approx(km, rel=0.02, abs=1.5)


@pytest.mark.parametrize(
    ("name", "lonlat"),
    [
        ("Munich", (11.58, 48.14)),
        (" MÜNCHEN ", (11.58, 48.14)),
        ("Springfield, Illinois", (-89.64, 39.80)),
        ("springfield il", (-89.64, 39.80)),
        ("London, Ontario", (-81.23, 42.98)),
        ("Saint Louis, USA", (-90.20, 38.63)),
        ("Москва", (37.62, 55.75)),
    ],
)
def test_a_town_by_name(name, lonlat):
    assert towns.find_town(name)[0].lonlat == pytest.approx(lonlat, abs=0.03)


def test_namesakes_are_listed_unless_one_is_far_the_largest():
    assert "Paris, France, by far the largest" in towns.find_town("Paris")[1]
    with pytest.raises(InvalidValueError, match=r"Springfield, Missouri.*Springfield, Illinois"):
        towns.find_town("Springfield")
    with pytest.raises(InvalidValueError, match=r"Similar names: .Munich"):
        towns.find_town("Munchn")
    with pytest.raises(InvalidValueError, match="knows no town"):
        towns.find_town(" , ")


def test_labels_for_a_box_across_the_antimeridian():
    assert [town.name for town in towns.towns_within(170, -40, 190, -10, limit=1)] == ["Auckland"]
    assert "Apia" in {town.name for town in towns.towns_within(179, -20, -170, -10, limit=9)}


def test_the_list_is_under_a_megabyte():
    assert Path(towns.__file__).with_name("towns.zip").stat().st_size < 1_000_000
