import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from pyproj import Transformer

import geotag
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
    assert "bare.tif: error: it has no CRS" in run("export tiles -o index.geojson", status=2).stderr
    features = json.loads(Path("index.geojson").read_text())["features"]
    assert [each["properties"]["path"] for each in features] == ["tiles/a.tif", "tiles/b.tif"]
    assert "--force" in refused("export tiles/a.tif -o index.geojson")
