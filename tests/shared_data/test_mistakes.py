"""Problems that people have reported, each mended from what its reporter knew, and real files."""

import json
import random
import shutil
from functools import cache
from pathlib import Path

import pytest
import rasterio
import tifffile
from pyproj import CRS, Geod

import geotag
from tests.support.commands import run, run_json
from tests.support.ground import gdal_places, lonlats, metres_apart
from tests.support.misplaced import header_only


@pytest.fixture
def case(shared):
    def start(name):
        shutil.copytree(
            shared / "mistakes" / name, ".", dirs_exist_ok=True, copy_function=shutil.copyfile
        )
        for folder in (Path(), *filter(Path.is_dir, Path().iterdir())):
            folder.chmod(0o755)
        return json.loads((shared / "mistakes/expected.json").read_text())[name]

    return start


def check(path, expected, transform="transform"):
    with rasterio.open(path) as dataset:
        tolerance = expected.get("tolerance", 1e-9)
        assert dataset.get_transform() == pytest.approx(expected[transform], abs=tolerance)
        assert CRS(dataset.crs).to_proj4() == CRS(expected["crs"]).to_proj4()
        values = dataset.read(1)
        for x, y, value in expected.get("marks", ()):
            assert values[dataset.index(x, y)] == value
    assert geotag.validate(path).passes(strict=True)


def follow_advice(path):
    """Runs the command that the first finding gives, and returns the rule."""
    finding = geotag.validate(path).findings[0]
    run((finding.command or finding.message.partition("run: ")[2]).removeprefix("geotag "))
    return finding.rule


def test_a_landmark(case):
    expected = case("ortho_off_the_basemap")
    knows = expected["knows"]
    run("set ortho.tif --points-crs EPSG:4326 --landmark", *knows["pixel"], *knows["belongs_at"])
    check("ortho.tif", expected)


def test_a_ground_scale(case):
    expected = case("ground_scaled_plan")
    run("import plan.tif")
    run("set plan.tif --crs", expected["knows"]["crs"])
    scale = f"1/{expected['knows']['ground_over_grid']}"
    run("adjust plan.tif --sidecars update --about 0,0 --scale", scale)
    check("plan.tif", expected)


def test_numbered_patches(case):
    expected = case("numbered_patches")
    run("copy scene.tif patches --patches {stem}_{n}")
    for path, transform in expected["transforms"].items():
        check(path, expected | {"transform": transform})


def test_corners_in_degrees(case):
    expected = case("sheet_with_corners_in_degrees")
    run(
        "fit sheet.tif --write --points {points} --points-crs {points_crs} --crs {crs}".format(
            **expected["knows"]
        )
    )
    check("sheet.tif", expected)


@pytest.mark.slow
def test_the_other_hemisphere(case):
    expected = case("utm_of_the_other_hemisphere")
    first = run_json("identify ortho.tif --near", *expected["knows"]["near"])[0]["candidates"][0]
    assert first["crs"] == expected["identify_first"]
    run(first["command"].removeprefix("geotag "))
    check("ortho.tif", expected)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("transposed_grid", "outside-crs-area"),
        ("latitude_and_longitude_swapped", "outside-crs-area"),
        ("centres_taken_for_corners", "centres-as-corners"),
        ("chart_with_three_mercator_keys", "readers-disagree"),
    ],
)
def test_the_first_command_of_validate(case, name, rule):
    expected = case(name)
    path = expected["file"]
    assert follow_advice(path) == rule
    check(path, expected)
    if "north_up" in expected:
        run("rectify", path, "north-up.tif")
        check("north-up.tif", expected, "north_up")
    if "first_corner_lonlat" in expected:
        assert gdal_places(path)[0] == pytest.approx(expected["first_corner_lonlat"], abs=1e-4)
        with tifffile.TiffFile(path) as file:
            keys = file.geotiff_metadata
        assert (keys["ProjNatOriginLatGeoKey"], keys.get("ProjScaleAtNatOriginGeoKey")) == (0, None)


@pytest.mark.parametrize(
    ("name", "rule", "result"),
    [
        ("world_from_0_to_360", "longitude-range", "wrapped.tif"),
        ("south_up_for_a_web_map", "south-up", "north-up.tif"),
    ],
)
def test_the_rectify_command_that_validate_names(case, name, rule, result):
    expected = case(name)
    assert follow_advice(expected["file"]) == rule
    check(result, expected, "north_up")


def placed_at_home(shared):
    """The real files in a registered CRS, without those made up far outside its area of use."""
    for name, known in json.loads((shared / "corpus/expected.json").read_text()).items():
        if not (known.get("geotransform") and known.get("wkt")) or "note" in known:
            continue
        ref, code = geotag.read(shared / "corpus" / name), code_of(known["wkt"])
        if code and (place := lonlats(known["wkt"], [ref.pivot("center")])):
            (lon, lat), (west, south, east, north) = place[0], CRS(code).area_of_use.bounds
            width = (east - west) % 360 or 360
            if (lon - west + 7) % 360 < width + 14 and south - 3 < lat < north + 3:
                yield name, ref, code, place[0]


@cache
def code_of(wkt):
    return CRS(wkt).to_2d().to_epsg()


@pytest.mark.slow
def test_a_hint_20_km_off_finds_the_crs_of_real_files(shared):
    rng, seen, wrong, doubted, old_datums = random.Random(21), set(), [], 0, 0
    for name, ref, code, place in placed_at_home(shared):
        if (key := (code, round(place[0], 2), round(place[1], 2))) in seen:
            continue
        seen.add(key)
        header_only("a.tif", ref.geotransform, (ref.width, ref.height))
        hint = Geod(ellps="WGS84").fwd(*place, rng.uniform(0, 360), 20_000)[:2]
        found = geotag.identify("a.tif", near=hint, limit=1)
        first = [lonlats(each.crs, [each.ref.pivot("center")])[0] for each in found.candidates]
        miss = metres_apart(first, [place]) if first else 1e9
        is_old = not CRS(code).ellipsoid.name.startswith(("WGS 84", "GRS 1980"))
        old_datums += is_old and 5 < miss < 1000
        wrong += [(name, code, found)] * (miss > (1000 if is_old else 5))
        doubted += any("several places" in note for note in found.notes)
    print(
        f"{len(seen)} places: {len(wrong)} wrong, {old_datums} on old datums, {doubted} doubted",
        *wrong,
        sep="\n",
    )
    assert len(seen) > 80
    assert len(wrong) <= 0.05 * len(seen), wrong
    assert doubted <= 0.1 * len(seen)
