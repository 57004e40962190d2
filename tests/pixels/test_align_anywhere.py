"""`align` with no starting position, and the pairs that used to fool it or be refused."""

import math

import cv2
import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.warp import transform as convert

import geotag
from geotag.cli import align as align_command
from geotag.pixels import anywhere, features, grey
from tests.support.commands import refused, run
from tests.support.oracles import everything_else

pytestmark = pytest.mark.slow

PLACE = Affine(2, 0, 500000, 0, -2, 4000000)


@pytest.fixture(autouse=True)
def no_progress(monkeypatch):
    monkeypatch.setattr(align_command, "_LOG_SECONDS", math.inf)


def ground(seed, side=360):
    frequencies = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2)) + 0.01
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=(side, side)))
    values = np.fft.ifft2(noise / frequencies**1.3).real
    return np.clip(128 + 30 * values / values.std(), 10, 245).astype("uint8")


def save(name, pixels, transform=None, crs="EPSG:32633", **more):
    more |= {"transform": transform, "crs": crs} if transform else {}
    shape = {"width": pixels.shape[1], "height": pixels.shape[0], "count": 1}
    with rasterio.open(name, "w", dtype=pixels.dtype, **shape, **more) as dataset:
        dataset.write(pixels, 1)


def cut(pixels, to_source, side):
    centred = Affine.translation(-0.5, -0.5) * to_source * Affine.translation(0.5, 0.5)
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(pixels, np.reshape(centred[:6], (2, 3)), (side, side), flags=flags)


def about(middle, change, side):
    return Affine.translation(*middle) * change * Affine.translation(-side / 2, -side / 2)


def shown():
    with rasterio.open("a.tif") as dataset:
        return dataset.transform, dataset.crs


def error_of(truth, side, place=PLACE):
    """At the worst corner, in the reference's pixels."""
    corners = [(col, row) for col in (0, side) for row in (0, side)]
    return max(math.dist(~place * shown()[0] * each, truth * each) for each in corners)


def test_a_crop_that_lost_its_tags_gets_the_exact_grid():
    save("ref.tif", ground(1), PLACE, "EPSG:32633+5773"), save("a.tif", ground(1)[170:330, 30:220])
    pixels = everything_else("a.tif")
    assert "windows agree" in run("align a.tif --to ref.tif").stdout
    assert shown() == (PLACE * Affine.translation(30, 170), "EPSG:32633")
    assert everything_else("a.tif") == pixels
    run("undo")
    assert shown() == (Affine.identity(), None)


@pytest.mark.parametrize(
    ("change", "side", "is_negative"),
    [
        (Affine.rotation(137) * Affine.scale(0.25), 600, False),
        (Affine.rotation(-61) * Affine.scale(4), 110, False),
        (Affine.rotation(200), 200, True),
        (Affine.rotation(30) * Affine.scale(1, -1), 200, False),
        (Affine.rotation(10) * Affine.scale(1, 1.06), 200, False),
    ],
    ids=["finer", "coarser", "negative", "mirrored", "stretched"],
)
def test_any_turn_and_scale_and_a_repeat_changes_nothing(change, side, is_negative):
    scale = math.sqrt(abs(change.determinant))
    pixels = ground(2, 640 if scale > 2 else 360)
    truth = about((len(pixels) / 2, len(pixels) / 2), change, side)
    part = cut(cv2.GaussianBlur(pixels, (0, 0), 0.4 * scale), truth, side)
    save("ref.tif", pixels, PLACE), save("a.tif", 255 - part if is_negative else part)
    geotag.align("a.tif", "ref.tif")
    assert error_of(truth, side) < 0.25 * max(1, scale)
    assert not geotag.align("a.tif", "ref.tif").changed
    assert not geotag.align("a.tif", "ref.tif", anywhere=True).changed


def test_square_pixels_on_a_reference_in_degrees():
    place = Affine(1e-4, 0, 10, 0, -1e-4, 60.018)
    truth = about((180, 180), Affine.scale(1, 0.5) * Affine.rotation(25), 240)
    save("ref.tif", ground(3), place, "EPSG:4326"), save("a.tif", cut(ground(3), truth, 240))
    geotag.align("a.tif", "ref.tif")
    assert error_of(truth, 240, place) < 0.3


def test_the_images_own_crs_and_pixel_size_stay_only_if_they_are_right():
    save("ref.tif", ground(1), PLACE)
    part, truth = ground(1)[100:260, 100:260], PLACE * Affine.translation(100, 100)
    save("a.tif", part, Affine(2, 0, 0, 0, -2, 0), "EPSG:25833")
    assert "--anywhere" in refused("align a.tif --to ref.tif")
    run("align a.tif --to ref.tif --anywhere")
    (x,), (y,) = convert("EPSG:32633", "EPSG:25833", [truth.c], [truth.f])
    assert shown()[0].almost_equals(Affine(2, 0, x, 0, -2, y), 0.1)
    assert shown()[1] == "EPSG:25833"
    for transform, crs in ((truth, "EPSG:32733"), (truth * Affine.scale(3), "EPSG:32633")):
        save("a.tif", part, transform, crs)
        run("align a.tif --to ref.tif --anywhere")
        assert shown() == (truth, "EPSG:32633")


def test_the_model_limits_what_may_change():
    truth = about((180, 180), Affine.rotation(30), 160)
    save("ref.tif", ground(1), PLACE), save("a.tif", cut(ground(1), truth, 160))
    assert "leave out --model" in refused("align a.tif --to ref.tif --model shift")
    assert "--max-shift" in refused("align a.tif --to ref.tif --anywhere --max-shift 5")
    save("a.tif", cut(ground(1), Affine.scale(1, 1.02), 340), PLACE)
    assert "--model affine" in refused("align a.tif --to ref.tif --model similarity")
    run("align a.tif --to ref.tif --model affine")
    assert error_of(Affine.scale(1, 1.02), 340) < 0.1


def test_what_has_no_sure_place_is_refused():
    part = ground(1)[:160, :160]
    for ours, theirs, cause in [
        (part, ground(2), "not found"),
        (part, ground(1)[170:], "not found"),
        (part, np.full((200, 200), 7, "uint8"), "not found"),
        (np.full((200, 200), 7, "uint8"), ground(1), "too little texture"),
        (part[:3, :3], ground(1), "too small"),
        (part, np.hstack([ground(1)[:170, :170]] * 2), "two ways"),
    ]:
        save("a.tif", ours), save("ref.tif", theirs, PLACE)
        assert cause in refused("align a.tif --to ref.tif")


def test_a_bent_image_is_placed_only_on_request():
    rows, cols = np.mgrid[20:320, 20:320].astype("float32")
    bend = 6 * np.maximum(0, (rows + cols - 340) / 300) ** 2
    save("ref.tif", ground(1), PLACE), save("a.tif", cv2.remap(ground(1), cols + bend, rows, 2))
    assert "bent" in refused("align a.tif --to ref.tif")
    assert "bent" in run("align a.tif --to ref.tif --model affine").stderr


@pytest.mark.parametrize("fill", [0, 255])
def test_the_edge_of_untagged_fill_is_not_matched(fill):
    angles, radii = np.linspace(0, math.tau, 30), np.random.default_rng(0).uniform(110, 175, 30)
    outline = np.int32(180 + radii * [np.cos(angles), np.sin(angles)]).T
    inside = cv2.fillPoly(np.zeros((360, 360), "uint8"), [np.ascontiguousarray(outline)], 1) > 0
    wrong = PLACE * Affine.translation(9, -4)
    save("ref.tif", np.where(inside, ground(1), fill), PLACE, compress="jpeg")
    save("a.tif", np.where(inside, ground(2), fill), wrong, compress="jpeg")
    assert "windows agree" in refused("align a.tif --to ref.tif")
    assert "not found" in refused("align a.tif --to ref.tif --anywhere")
    save("a.tif", np.where(inside, ground(1), fill), wrong)
    run("align a.tif --to ref.tif")
    assert error_of(Affine.identity(), 360) < 0.1


def test_a_mask_keeps_its_edges():
    mask = (cv2.GaussianBlur(ground(1), (0, 0), 4) > 128).astype("uint8")
    save("ref.tif", mask * 255, PLACE), save("a.tif", mask, PLACE * Affine.translation(9, -4))
    run("align a.tif --to ref.tif")
    assert error_of(Affine.identity(), 360) < 0.1


def test_enlarged_images_are_matched_at_the_detail_that_they_have():
    place = PLACE * Affine.scale(1 / 4)
    for name, seed, offset in (("ref.tif", 5, 0), ("a.tif", 6, 30)):
        noisy = ground(1, 160) + np.random.default_rng(seed).normal(0, 35, (160, 160))
        enlarged = cv2.resize(noisy, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
        save(name, enlarged, place * Affine.translation(offset, offset))
    assert "less precise" in run("align a.tif --to ref.tif").stderr
    assert error_of(Affine.identity(), 640, place) < 1


def test_a_large_reference_is_searched_in_tiles_and_reports_progress(monkeypatch):
    monkeypatch.setattr(features, "_TILE_SIDE", 300)
    monkeypatch.setattr(grey, "_OVERVIEW_PIXELS", 200**2)
    monkeypatch.setattr(anywhere, "_FIRST_SIDE", 250)
    monkeypatch.setattr(align_command, "_LOG_SECONDS", -1)
    pixels = ground(4, 600)
    save("ref.tif", pixels, PLACE, tiled=True), save("a.tif", pixels[420:530, 330:440])
    assert "a.tif: reading the reference, 0%" in run("align a.tif --to ref.tif").stderr
    assert shown()[0] == PLACE * Affine.translation(330, 420)
    monkeypatch.setattr(align_command, "_LOG_SECONDS", math.inf)
    monkeypatch.setattr(anywhere, "_MOST_PIXELS", 300**2)
    save("a.tif", ground(5, 110))
    assert "a smaller part of the reference" in refused("align a.tif --to ref.tif")


def test_an_operation_reads_todays_reference():
    save("ref.tif", ground(1), PLACE), save("a.tif", ground(1)[:160, :160])
    operation = geotag.Align("ref.tif", anywhere=True)
    geotag.adjust("ref.tif", translate=(1000, 0))
    geotag.edit("a.tif", operation)
    assert shown()[0] == Affine.translation(1000, 0) * PLACE


def test_either_image_may_be_a_picture():
    cv2.imwrite("ref.jpg", ground(1)), cv2.imwrite("a.png", ground(1)[100:260, 40:200])
    run("set ref.jpg --origin 500000 4000000 --pixel-size 2 2 --crs EPSG:32633")
    run("align a.png --to ref.jpg")
    with rasterio.open("a.png") as dataset:
        assert dataset.transform.almost_equals(PLACE * Affine.translation(40, 100), 0.2)
        assert dataset.crs.to_epsg() == 32633
