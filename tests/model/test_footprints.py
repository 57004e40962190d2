import json
import os
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from matplotlib.path import Path as Outline
from pyproj import Transformer

import geotag
from geotag.model.footprint import footprint_geometry
from tests.support import tiffs as t
from tests.support.commands import refused, run

PLACES = {
    "ordinary": ("EPSG:32633", (400000, 4000000, 500000, 4100000), 1),
    "antimeridian in UTM": ("EPSG:32660", (700000, 5000000, 900000, 5200000), 2),
    "antimeridian in degrees": ("EPSG:4326", (170, -20, 190, -10), 2),
    "past 180": ("EPSG:4326", (200, 10, 230, 20), 1),
    "up to 180": ("EPSG:4326", (170, 10, 180, 20), 1),
    "world": ("EPSG:4326", (-180.5, -90.5, 180.5, 90.5), 1),
    "world from 0": ("EPSG:4326", (0, -60, 360, 60), 1),
    "web mercator": ("EPSG:3857", (-20037508.342789244, -2e7, 20037508.342789244, 2e7), 1),
    "north pole": ("EPSG:3413", (-3e6, -3e6, 3e6, 3e6), 1),
    "south pole off centre": ("EPSG:3031", (-2e5, -1e6, 3e6, 2e6), 1),
    "beside the pole": ("EPSG:3031", (-1e6, -2e6, 1e6, -1e4), 2),
    "corner on the pole": ("EPSG:3031", (0, 0, 1e6, 1e6), 1),
    "edge through the pole": ("EPSG:3031", (-1e6, 0, 1e6, 1e6), 1),
    "full disc": ("+proj=geos +h=35785831 +ellps=WGS84", (-5.6e6, -5.6e6, 5.6e6, 5.6e6), 1),
}


@pytest.mark.parametrize("place", PLACES)
def test_a_footprint_covers_what_the_image_covers(place):
    crs, (left, bottom, right, top), part_count = PLACES[place]
    geotag.set_georeference(t.make(), crs=crs, bounds=(left, bottom, right, top))
    shape = json.loads(run("export a.tif --format geojson -o -").stdout)["features"][0]["geometry"]
    rings = [
        part[0]
        for part in ([shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"])
    ]
    assert len(rings) == part_count
    for ring in rings:
        assert ring[0] == ring[-1]
        assert (np.abs(ring).max(axis=0) <= (180, 90)).all()
        assert sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(ring)) > 0
    lons, lats = (
        each.ravel() for each in np.meshgrid(np.arange(-179.7, 180, 0.5), np.arange(-89.8, 90, 0.5))
    )
    xs, ys = Transformer.from_crs(4326, crs, always_xy=True).transform(lons, lats)
    xs = np.where(xs < left, xs + 360, xs) if crs == "EPSG:4326" else xs
    covered = (left <= xs) & (xs <= right) & (bottom <= ys) & (ys <= top)
    drawn = np.any([Outline(ring).contains_points(np.c_[lons, lats]) for ring in rings], axis=0)
    assert (drawn != covered).sum() <= 0.01 * covered.sum() > 0


def test_many_footprints_make_one_collection():
    t.make("tiles/a.tif"), t.make("tiles/b.tif"), t.make("tiles/bare.tif", t.scaled())
    assert (
        "bare.tif: error: the image has no CRS"
        in run("export tiles -o index.geojson", status=2).stderr
    )
    features = json.loads(Path("index.geojson").read_text())["features"]
    assert [each["properties"]["path"] for each in features] == ["tiles/a.tif", "tiles/b.tif"]
    assert "--force" in refused("export tiles/a.tif -o index.geojson")


SINUSOIDAL, MODIS_TILE = "+proj=sinu +R=6371007.181", 6371007.181 * np.pi / 18
# Each with half the width and half the height of a box around its map, in thousands of kilometres.
MAPS = {
    SINUSOIDAL: (21, 11),
    "EPSG:8857": (18, 9),
    "EPSG:8859": (18, 9),
    "ESRI:54009": (19, 10),
    "ESRI:54030": (18, 9),
    "+proj=igh +ellps=WGS84": (21, 9),
    "EPSG:3857": (21, 15),
    "EPSG:6933": (18, 8),
    "EPSG:3413": (5, 5),
    "EPSG:3031": (5, 5),
    "EPSG:6931": (13, 13),
    "EPSG:3035": (9, 9),
    "EPSG:3978": (6, 6),
    "+proj=geos +h=35785831 +lon_0=140.7 +ellps=WGS84": (6, 6),
    "+proj=ortho +lat_0=60 +lon_0=-100 +R=6371000": (7, 7),
}
# Their images can hold a gap or the antipode, or overlap themselves.
MAY_GET_A_BOX = {"+proj=igh +ellps=WGS84", *(f"EPSG:{n}" for n in (3857, 6933, 6931, 3035, 3978))}
SEEDS = int(os.environ.get("GEOTAG_TEST_SEEDS", 4))


def checked_footprint(crs, transform, size):
    """The footprint and its notes, once shapely finds it valid and around the image's pixels."""
    ref, notes = geotag.Georeference(*size).with_crs(crs).with_transform(transform), []
    rng = np.random.default_rng(0)
    # Half of the samples are in the outermost rows and columns.
    cols, rows = (np.clip(rng.integers(-n // 5, n + n // 5, 6000), 0, n - 1) + 0.5 for n in size)
    xs, ys = transform * (cols, rows)
    inverse = Transformer.from_crs(crs, 4326, always_xy=True)
    lons, lats = inverse.transform(xs, ys)
    back_xs, back_ys = inverse.transform(lons, lats, direction="INVERSE")
    is_cylinder = crs in ("EPSG:3857", "EPSG:6933")
    on_map = (np.abs(back_ys - ys) < 10) & (is_cylinder | (np.abs(back_xs - xs) < 10))
    try:
        shape = shapely.geometry.shape(footprint_geometry(ref, notes))
    except geotag.PlacementError:
        assert not on_map.any()
        return None, notes
    assert shape.is_valid, shapely.is_valid_reason(shape)
    assert shapely.box(-180, -90, 180, 90).covers(shape)
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    shapely.prepare(shape)
    assert shapely.intersects_xy(shape, lons[on_map], lats[on_map]).all()
    if not notes:
        west, south, east, north = shape.bounds
        lons, lats = rng.uniform((west, south), (east, north), (4000, 2)).T
        drawn = shapely.intersects_xy(shape, lons, lats)
        xs, ys = inverse.transform(lons[drawn], lats[drawn], direction="INVERSE")
        world = 2 * inverse.transform(180, 0, direction="INVERSE")[0] if is_cylinder else 0
        at = np.array([~transform * (xs + turn * world, ys) for turn in (-1, 0, 1)])
        in_image = ((at > -1) & (at < np.add(size, 1)[:, None])).all(axis=1).any(axis=0)
        assert (~in_image).sum() <= 0.01 * drawn.sum() + 1
    return shape, notes


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("crs", MAPS)
def test_random_footprints_are_valid_and_hold_the_pixels(crs):
    boxes = 0
    for seed in range(SEEDS):
        rng, reach = np.random.default_rng([seed, len(crs)]), np.multiply(MAPS[crs], 1e6)
        size = tuple(rng.integers(20, 3000, 2).tolist())
        if seed % 2:  # a tile of a grid whose lines pass through the map's centre
            sides = reach / rng.choice([1, 2, 4])
            left, top = (sides * rng.integers(-reach / sides, reach / sides)).tolist()
            transform = Affine(sides[0] / size[0], 0, left, 0, -sides[1] / size[1], top + sides[1])
        else:
            pixel = rng.uniform(0.05, 2.2) * reach.max() / max(size)
            transform = (
                Affine.translation(*rng.uniform(-0.8, 0.8, 2) * reach)
                * Affine.rotation(rng.choice([0, rng.uniform(0, 360)]))
                * Affine.scale(pixel, -pixel)
                * Affine.translation(-size[0] / 2, -size[1] / 2)
            )
        notes = checked_footprint(crs, transform, size)[1]
        boxes += bool(notes)
    assert crs in MAY_GET_A_BOX or boxes <= SEEDS / 10


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("across", "down", "bounds"),
    [
        (0, 8, (-180, 0, -170, 10)),
        (35, 10, (172.62, -19.19, 180, -10)),
        (14, 17, (-180, -80.41, -172.76, -80)),
        (17, 0, (-180, 80, 0, 90)),
        (18, 17, (0, -90, 180, -80)),
        (11, 2, (-180, 60, -120, 70)),
    ],
)
def test_modis_tiles_end_at_the_edge_of_the_map(across, down, bounds):
    pixel = MODIS_TILE / 2400
    transform = Affine(pixel, 0, (across - 18) * MODIS_TILE, 0, -pixel, (9 - down) * MODIS_TILE)
    shape, notes = checked_footprint(SINUSOIDAL, transform, (2400, 2400))
    assert (shape.bounds, notes) == (pytest.approx(bounds, abs=0.01), [])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("crs", list(MAPS)[:6])
def test_a_map_of_the_whole_world_covers_the_world(crs):
    width, height = MAPS[crs]
    transform = Affine(1e4, 0, -width * 1e6, 0, -1e4, height * 1e6)
    shape, notes = checked_footprint(crs, transform, (200 * width, 200 * height))
    assert (shape.area, notes) == (pytest.approx(360 * 180, rel=1e-6), [])


@pytest.mark.slow
@pytest.mark.parametrize("crs", ["EPSG:3031", "EPSG:3413", "EPSG:6931"])
@pytest.mark.parametrize(
    ("left", "top"), [(-3e5, 0), (0, 4e5), (-1e6, 1e6), (-3e5, 1e6 + 1), (0, 0)]
)
def test_a_pole_on_the_edge_gives_a_valid_ring(crs, left, top):
    shape, notes = checked_footprint(crs, Affine(1e3, 0, left, 0, -1e3, top), (1000, 1000))
    assert (max(np.abs(shape.bounds[1::2])), notes) == (90, [])
