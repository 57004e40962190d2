"""`view`, in Chromium with the network off."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from matplotlib.image import imread
from playwright.sync_api import sync_playwright

from geotag.pixels import thumbnail
from tests.support import tiffs as t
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
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program("chromium"))
        page, troubles = chromium.new_context(offline=True).new_page(), []
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))
        page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
        page.on("pageerror", lambda error: troubles.append(error))

        def opened():
            page.goto(Path("view.html").absolute().as_uri())
            page.wait_for_timeout(300)
            return page

        yield opened
        chromium.close()
    assert troubles == []


def has_its_corner_at(page, place):
    page.click("#closer")
    offsets = [(3, 3), (-3, 3), (3, -3)]
    return [page.evaluate(PAINTED, [*place, *each]) for each in offsets] == [True, False, False]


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


def test_candidates_and_thousands_of_files(browser):
    t.make("lost.tif", t.scaled())
    run("view lost.tif --near 15 36.1 -o view.html")
    assert "geotag set --crs EPSG:32633 lost.tif" in browser().inner_text("#positions")
    for number in range(2000):
        t.make(f"{number}.tif", t.scaled(500000 + 80 * number) | t.geokeys(t.UTM))
    run("view . -o view.html")
    assert browser().evaluate("[shapes.length, files.some((file) => file.png)]") == [2000, False]


@pytest.mark.parametrize(
    "layout", [{"tile": (16, 16)}, {"rowsperstrip": 2, "compression": "zlib"}, {}]
)
def test_a_sample_of_the_blocks_still_shows_the_image(layout, monkeypatch):
    monkeypatch.setattr(thumbnail, "_MOST_BLOCKS", 64)
    rows, cols = np.mgrid[:250, :250].astype("uint8")
    tifffile.imwrite("a.tif", np.stack([rows, cols, rows], -1), **layout)
    seen = imread(io.BytesIO(thumbnail.thumbnail("a.tif", [0], 125))) * 255
    assert np.abs(seen[..., :2] - np.stack([rows, cols], -1)[::2, ::2]).max() < 25
