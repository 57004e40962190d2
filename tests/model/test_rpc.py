import json
import random
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.layouts import cog
from tests.support.oracles import is_cog


def scene(name="a.tif", seed=0, **options):
    rng = random.Random(seed)

    def terms(*first):
        return [
            round(value, 9)
            for value in (*first, *(rng.uniform(-0.004, 0.004) for _ in range(20 - len(first))))
        ]

    rpcs = RPC(
        height_off=300, height_scale=500, lat_off=-33.9, lat_scale=0.02,
        long_off=151.2, long_scale=0.03,
        line_off=150, line_scale=150, samp_off=200, samp_scale=200, err_bias=1.5, err_rand=0.5,
        line_num_coeff=terms(0.01, 0.2, -1, 0.05), line_den_coeff=terms(1),
        samp_num_coeff=terms(0.02, 1, 0.2, 0.1), samp_den_coeff=terms(1),
    )  # fmt: skip
    rasterio.open(name, "w", "GTiff", 400, 300, 1, dtype="uint8", rpcs=rpcs, **options).close()
    return rpcs


def rpcs_of(name):
    with rasterio.open(name) as dataset:
        return dataset.rpcs


@pytest.mark.parametrize("height", [None, 0, 700])
def test_locate_agrees_with_gdal_both_ways(height):
    rng = random.Random(3)
    with RPCTransformer(scene(), RPC_PIXEL_ERROR_THRESHOLD=1e-6) as gdal:
        for _ in range(50):
            pixel = rng.uniform(0, 400), rng.uniform(0, 300)
            found = geotag.locate("a.tif", pixel=pixel, height=height)
            row, col = gdal.rowcol(
                found.lon, found.lat, 300 if height is None else height, op=float
            )
            assert (col, row) == pytest.approx(pixel, abs=1e-6)
            assert geotag.locate("a.tif", lonlat=found[4:6], height=height)[:2] == pytest.approx(
                pixel
            )


@pytest.mark.parametrize("option", ["RPB", "RPCTXT"])
def test_sidecars_are_shown_and_embedded(option):
    rpcs = scene(profile="BASELINE", **{"RPB": "NO", option: "YES"})
    assert geotag.read("a.tif").rpc is None
    (described,) = run_json("info a.tif")
    assert (described["rpc"]["samp_num_coeff"], described["sidecars"][0]["used_by_gdal"]) == (
        rpcs.samp_num_coeff,
        True,
    )
    assert described["corners_lonlat"]["upper_left"] == list(
        geotag.locate("a.tif", pixel=(0, 0))[4:6]
    )
    assert [each.rule for each in geotag.validate("a.tif").findings] == ["rpc-only"]
    assert "Polygon" in run("export a.tif --format geojson -o -").stdout
    run("import a.tif")
    assert "hides the edit" in run("strip a.tif --only rpc --dry-run", status=1).stderr
    Path(described["sidecars"][0]["path"]).unlink()
    assert rpcs_of("a.tif").line_den_coeff == rpcs.line_den_coeff


def test_copy_carries_them_through_a_resize_and_a_crop():
    scene()
    place = geotag.locate("a.tif", pixel=(100, 60))[4:6]
    for option, pixel in (("--resized", (50, 30)), ("--crop 90 40", (10, 20))):
        run(f"copy a.tif {option}", t.make("b.tif", {}, size=(200, 150)))
        with RPCTransformer(rpcs_of("b.tif")) as gdal:
            assert np.allclose(gdal.rowcol(*place, 300, op=float)[::-1], pixel)
    run("copy a.tif --resized", path := cog("c.tif"))
    assert is_cog(path) and rpcs_of(path)


def test_strip_undo_and_the_dump():
    rpcs = scene(crs="EPSG:4326")
    run("export a.tif --format json -o dump.json")
    assert "RPCs stay" in run("strip a.tif").stderr
    assert rpcs_of("a.tif") == rpcs
    run("strip a.tif --only rpc")
    assert rpcs_of("a.tif") is None
    run("undo")
    assert rpcs_of("a.tif") == rpcs
    run("strip a.tif --only rpc")
    run("import a.tif --from dump.json")
    assert rpcs_of("a.tif") == rpcs
    assert "RPCs alone" in refused("adjust a.tif --translate 1 1")


def test_a_version_1_dump_and_a_log_that_is_silent_on_them_leave_them_alone():
    rpcs = scene(crs="EPSG:4326")
    dump = json.loads(run("export a.tif --format json -o -").stdout) | {"version": 1}
    del dump["tags"]["50844"]
    Path("old.json").write_text(json.dumps(dump))
    before = snapshot()[Path("a.tif")]
    run("strip a.tif --undo-log log")
    assert "50844" not in Path("log").read_text()
    run("import a.tif --from old.json")
    assert (rpcs_of("a.tif"), geotag.read("a.tif").crs.epsg) == (rpcs, 4326)
    assert len(Path("a.tif").read_bytes()) == len(before)
