"""The page of `place`, in Chromium with the network off. GDAL reads what it saves."""

import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from affine import Affine
from pyproj import Transformer

import geotag
from geotag.place.serve import PlacePage
from tests.support.browser import PlaceUser, chromium_page
from tests.support.commands import run
from tests.support.scans import photo, scanned_sheet

pytestmark = pytest.mark.slow
TO_DEGREES = Transformer.from_crs(32633, 4326, always_xy=True).transform
ORTHO = Affine(2, 0, 450_000, 0, -2, 5_300_000)
CROP = ORTHO * Affine.translation(300, 200)


@pytest.fixture
def page(program):
    with chromium_page(program("chromium")) as opened:
        yield opened


def gdal_error(path, truth, epsg):
    """How many pixels GDAL's corners lie from the true ones, at most."""
    with rasterio.open(path) as image:
        assert image.crs.to_epsg() == epsg
        corners = [(c, r) for c in (0, image.width) for r in (0, image.height)]
        return max(math.dist(~truth * (image.transform * each), each) for each in corners)


def write_pair(transform):
    """ortho.tif, and a crop of it that belongs at CROP and is stored at `transform`."""
    pixels = photo(900, 700)
    for name, part, where in (
        ("ortho", pixels, ORTHO),
        ("crop", pixels[200:500, 300:700], transform),
    ):
        tifffile.imwrite(f"{name}.tif", part)
        if where:
            geotag.set_georeference(f"{name}.tif", transform=where, crs=32633, undo_log=False)


def test_a_scan_by_four_clicks_and_typed_corners(page):
    sheet = scanned_sheet("sheet.tif", tile=(256, 256), compression="zlib")
    original = Path("sheet.tif").read_bytes()
    typed = [("11°30'E", "48°07'30\"N"), ("11.75", "48.125"), ("11,75", "48"), ("48 N", "11 30 E")]
    with PlacePage("sheet.tif") as server:
        user = PlaceUser(page, server.address)
        for mark, texts in zip(sheet.marks, typed, strict=False):
            user.pick("scan", mark[:2], zoom=2)
            user.type(*texts)
        page.focus("#crs")
        user.type("ED50 / UTM zone 32N")
        assert page.is_disabled("#save") and "Which datum" in page.inner_text("#messages")
        user.click("#messages >> text='ED50'")
        assert "blunder" not in page.inner_text("#messages")

        user.pick("scan", sheet.marks[4][:2], zoom=2)
        user.type(11.625, 48.0652)  # for 48.0625
        assert "Point 5 is the likely blunder" in page.inner_text("#messages")
        assert page.locator("tr.blunder td").nth(1).inner_text() == "5"
        user.click("text=Switch it off")
        user.click("[aria-label='Use point 5']")
        assert "from 5 points" in page.inner_text("#verdict")
        user.click("[aria-label='Use point 5']")
        user = PlaceUser(page, server.address)  # a reload
        assert "affine, from 4 points" in page.inner_text("#verdict")
        assert "Germany" in page.inner_text("#verdict")
        assert Path("sheet.tif").read_bytes() == original
        shutil.copy("sheet.tif", "twin.tif")

        user.click("#save")
        assert page.inner_text("#status") == "Saved"
        assert gdal_error("sheet.tif", sheet.transform, 23032) < 0.5
        command = page.inner_text("#commands code").replace("sheet.tif", "twin.tif")
        run("", *shlex.split(command)[1:])
        assert Path("twin.tif").read_bytes() == Path("sheet.tif").read_bytes()

        user.click("#undo")
        assert not geotag.read("sheet.tif").is_placed and geotag.read("sheet.tif").crs is None
        assert geotag.read("twin.tif").is_placed  # a later run, and not this page's
        with page.expect_download() as download:
            page.click("#download")
        download.value.save_as("sheet.points")
    fitted = geotag.fit_image("sheet.tif", points="sheet.points")
    assert (len(fitted.ref.control_points), fitted.ref.crs.epsg) == (4, 23032)  # one is off
    assert fitted.assessment.rmse_pixels < 0.3


def test_dragging_an_image_onto_a_reference(page):
    wrong = Affine.translation(60, -34) * CROP * Affine.rotation(4, (200, 150)) * Affine.scale(1.1)
    write_pair(wrong)
    with PlacePage("crop.tif", reference="ortho.tif") as server:
        user = PlaceUser(page, server.address)

        def shown(pixel):
            corners = np.array(page.evaluate("state.overlay.handles"))
            across, down = np.divide(pixel, (400, 300))
            top, bottom = (a + across * (b - a) for a, b in (corners[[0, 1]], corners[[3, 2]]))
            return (top + down * (bottom - top)).tolist()

        def drag_handle(selector, offset):
            box = page.locator(selector).bounding_box()
            start = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
            user.drag(start, offset(start))

        def middle_into_place():
            user.look_at("map", shown((200, 150)), 18)
            goal = TO_DEGREES(*CROP * (200, 150))
            user.drag(user.spot("map", shown((200, 150))), user.spot("map", goal))

        page.set_viewport_size({"width": 2400, "height": 1700})
        middle_into_place()
        user.look_at("map", shown((200, 150)), 16.5)
        pivot = complex(*user.spot("map", shown((200, 150))))
        turn = np.exp(-1j * math.radians(4))
        drag_handle(".handle.turn", lambda at: _xy(pivot + (complex(*at) - pivot) * turn))
        pivot = complex(*user.spot("map", shown((0, 0))))
        drag_handle(".handle >> nth=2", lambda at: _xy(pivot + (complex(*at) - pivot) / 1.1))
        middle_into_place()
        said = page.inner_text("#move")
        assert " m west" in said and " m north" in said and "anticlockwise" in said
        assert gdal_error("crop.tif", CROP, 32633) > 30
        user.click("#save")
    assert gdal_error("crop.tif", CROP, 32633) < 0.5


def _xy(point):
    return point.real, point.imag


def test_points_on_the_map_and_from_the_keyboard(page):
    write_pair(None)
    name = "<img src=x onerror=console.error(1)>.tif"
    Path("crop.tif").rename(name)
    with PlacePage(name, reference="ortho.tif") as server:
        user = PlaceUser(page, server.address)
        assert page.inner_text("h1") == name
        for pixel in ((20, 30), (380, 40), (200, 280)):
            user.pick("scan", pixel, zoom=2)
            user.pick("map", TO_DEGREES(*CROP * pixel), zoom=19)

        def press(*keys):
            for key in keys:
                page.keyboard.press(key)
                user.wait()
            return [(p["pixel"], p["enabled"]) for p in page.evaluate("state.draft.points")]

        start = press()
        spot = np.array(user.spot("scan", start[2][0]))
        user.drag(spot, spot + np.array([40, 0]))
        assert press()[2][0] == pytest.approx([210, 280], abs=0.3)
        page.focus("#scan .pin.selected")
        assert press(*["ArrowLeft"] * 4)[2][0] == pytest.approx([200, 280], abs=0.3)
        assert not press("Space")[2][1] and "similarity" in page.inner_text("#verdict")
        assert len(press("Delete")) == 2
        assert press(*["Control+z"] * 7) == start
        user.click("#save")
        assert gdal_error(name, CROP, 32633) < 0.5

        page.focus("#town")
        user.type("München")
        page.wait_for_function("() => townLabels.shown.includes('Unterhaching')")
        assert page.inner_text(".hint") == "Munich"
        page.click(".tiles summary")
        assert "tile.openstreetmap.org" in page.inner_text(".tiles")


def test_an_image_with_no_position_is_dropped_or_found(page):
    write_pair(None)
    with PlacePage("crop.tif", reference="ortho.tif") as server:
        user = PlaceUser(page, server.address)
        assert page.is_visible("#align-instead")
        user.click("#tab-move")
        user.click("#drop")
        for key in ("r", "r", "Shift+R", "s"):
            page.keyboard.press(key)
            user.wait()
        moved = page.evaluate("state.overlay.handles")
        assert 0 < moved[0][1] - moved[1][1] < 5e-4  # a little clockwise
        assert page.evaluate("state.overlay.centre") == pytest.approx(
            TO_DEGREES(*ORTHO * (450, 350)), abs=1e-3
        )
        user.click("#align")
        user.click("#save")
    assert gdal_error("crop.tif", CROP, 32633) < 0.5
