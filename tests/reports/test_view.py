"""`view`, in Chromium with the network off."""

import io
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from matplotlib.image import imread

from geotag.pixels import thumbnail
from tests.support import tiffs as t
from tests.support.browser import chromium_page
from tests.support.commands import ROOT, run
from tests.support.ground import gdal_places
from tests.support.layouts import extra_tags

PAINTED = """([lon, lat, dx, dy]) => {
  const { x, y } = map.latLngToContainerPoint([lat, lon]);
  return pictures.canvas.getContext("2d").getImageData(x + dx, y + dy, 1, 1).data[3] > 0;
}"""


@pytest.fixture
def browser(program):
    """Opens view.html, and afterwards checks that it asked for nothing and logged no error."""
    settings = {"offline": True, "permissions": ["clipboard-read", "clipboard-write"]}
    with chromium_page(program("chromium"), **settings) as page:

        def opened():
            page.goto(Path("view.html").absolute().as_uri())
            page.wait_for_timeout(300)
            return page

        yield opened


def has_its_corner_at(page, place):
    page.click("#closer")
    offsets = [(3, 3), (-3, 3), (3, -3)]
    return [page.evaluate(PAINTED, [*place, *each]) for each in offsets] == [True, False, False]


@pytest.mark.slow
def test_the_samples_open(browser):
    shutil.copytree(ROOT / "sample_data", ".", dirs_exist_ok=True)
    name = "<img src=x onerror=console.error(1)>.tif"
    t.make(
        name,
        t.tiepoints([(0, 0, 5e5, 4e6), (8, 0, 500080, 4e6), (0, 6, 5e5, 3999900)])
        | t.geokeys(t.UTM),
    )
    run("view . -o view.html")
    page = browser()
    names = page.locator("#file option").all_inner_texts()
    assert len(names) == len(list(Path().glob("*.tif")))
    page.select_option("#file", next(each for each in names if name in each))
    assert page.locator(".pin").all_inner_texts() == ["1", "2", "3"]
    page.click(".tiles summary")
    assert "tile.openstreetmap.org" in page.inner_text(".tiles")


@pytest.mark.slow
def test_each_position_lies_where_its_command_puts_it(browser):
    tags = t.scaled() | t.matrix((500900, 10, 0, 4000700, 0, -20)) | t.geokeys(t.UTM)
    tifffile.imwrite(
        "a.tif", np.arange(48, dtype="uint8").reshape(6, 8), extratags=extra_tags(tags)
    )
    run("view a.tif -o view.html")
    page, places = browser(), []
    assert has_its_corner_at(page, gdal_places("a.tif")[0])
    for choice in page.locator("#positions label:has(code)").all():
        choice.locator("input").check()
        run(choice.locator("code").inner_text().removeprefix("geotag "))
        places.append(gdal_places("a.tif")[0])
        assert has_its_corner_at(page, places[-1])
        run("undo")
    assert len(set(map(tuple, places))) == 2


@pytest.mark.slow
def test_candidates_and_thousands_of_files(browser):
    t.make("lost.tif", t.scaled())
    run("view lost.tif --near 15 36.1 -o view.html")
    assert "geotag set --crs EPSG:32633 lost.tif" in browser().inner_text("#positions")
    for number in range(2000):
        t.make(f"{number}.tif", t.scaled(500000 + 80 * number) | t.geokeys(t.UTM))
    run("view . -o view.html")
    assert browser().evaluate("[shapes.length, files.some((file) => file.png)]") == [2000, False]


@pytest.mark.slow
def test_an_explanation_is_drawn_where_its_command_puts_the_image(browser):
    tifffile.imwrite("a.tif", np.arange(48, dtype="uint8").reshape(6, 8))
    run("set a.tif --geotransform 40.8 0 -0.01 -74.05 0.01 0 --crs EPSG:4326")
    run("view a.tif --near-place 'New York' -o view.html")
    page = browser()
    choice = page.locator("#positions label:has(code)").first
    assert "swapped" in choice.inner_text() and "United States" in choice.inner_text()
    choice.locator("input").check()
    run(choice.locator("code").inner_text().removeprefix("geotag "))
    assert gdal_places("a.tif")[0] == pytest.approx((-74.05, 40.8))
    assert has_its_corner_at(page, (-74.05, 40.8))


@pytest.mark.slow
def test_on_a_phone_with_towns_and_the_hint(browser):
    t.make("a.tif", t.scaled(642_000, 5_069_000) | t.geokeys(t.UTM | {3072: 32631}))
    run("view a.tif --near-place Vienne,France -o view.html")
    page = browser()
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    box = page.locator("#map").bounding_box()
    assert (box["width"], page.evaluate("document.body.scrollWidth")) == (390, 390)
    assert box["height"] > 300 and page.is_visible(".hint")
    assert {"Lyon", "Vienne"} <= set(page.evaluate("townLabels.shown"))


@pytest.mark.slow
def test_an_unplaced_picture_is_shown_with_the_command_to_place_it(browser):
    imagecodecs.imwrite("my scan.jpg", np.zeros((30, 40, 3), "uint8"))
    run("view 'my scan.jpg' -o view.html")
    page = browser()
    assert page.evaluate("document.querySelector('#details img').naturalWidth") == 40
    page.click("#details .command button >> nth=0")
    page.wait_for_selector("text=Copied")
    assert page.evaluate("navigator.clipboard.readText()") == "geotag place 'my scan.jpg'"


@pytest.mark.parametrize("kind", ["png", "jpeg", "bmp", "gif", "cmyk"])
def test_pictures_keep_their_colours(kind):
    pixels, colour = np.full((20, 30, 3), (200, 40, 90), "uint8"), (200, 40, 90)
    if kind == "cmyk":
        tifffile.imwrite("a.cmyk", np.dstack([255 - pixels, pixels[..., 0] * 0]), photometric=5)
    else:
        PIL.Image.fromarray(pixels).save(f"a.{kind}")
    seen = imagecodecs.png_decode(thumbnail.thumbnail(f"a.{kind}", [0], 64))
    assert seen.shape == (20, 30, 4) and np.abs(seen - np.array([*colour, 255])).max() < 3


@pytest.mark.parametrize(
    "layout", [{"tile": (16, 16)}, {"rowsperstrip": 2, "compression": "zlib"}, {}]
)
def test_a_sample_of_the_blocks_still_shows_the_image(layout, monkeypatch):
    monkeypatch.setattr(thumbnail, "_MOST_BLOCKS", 64)
    rows, cols = np.mgrid[:250, :250].astype("uint8")
    tifffile.imwrite("a.tif", np.stack([rows, cols, rows], -1), **layout)
    seen = imread(io.BytesIO(thumbnail.thumbnail("a.tif", [0], 125))) * 255
    assert np.abs(seen[..., :2] - np.stack([rows, cols], -1)[::2, ::2]).max() < 25
