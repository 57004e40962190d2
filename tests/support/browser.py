"""Chromium with the network off: only the page's own file or loopback server can be reached."""

from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

_LOCAL = ("file:", "data:", "blob:", "http://127.0.0.1:")
_FLAGS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-quic",
]


@contextmanager
def chromium_page(program, width=1360, height=860, **context):
    """Afterwards checks that the page asked for nothing foreign, and that no script failed."""
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=_FLAGS)
        viewport = {"width": width, "height": height}
        page, troubles = chromium.new_context(viewport=viewport, **context).new_page(), []

        def note(said):
            # The page shows a refusal to the user, and it may outlive the test's server.
            is_expected = "status of 409" in said.text or "ERR_CONNECTION_" in said.text
            if said.type == "error" and not is_expected:
                troubles.append(said.text)

        page.on("request", lambda r: r.url.startswith(_LOCAL) or troubles.append(r.url))
        page.on("console", note)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        yield page
        chromium.close()
    assert troubles == [], troubles


class PlaceUser:
    """Works the page of `place` with the mouse and the keyboard."""

    def __init__(self, page, address):
        self.page = page
        page.goto(address)
        self.wait_for_pictures()

    def wait(self):
        self.page.evaluate("requests")

    def wait_for_pictures(self):
        self.page.wait_for_selector(".leaflet-tile-loaded", state="attached")
        self.wait()
        self.page.wait_for_selector(".leaflet-tile:not(.leaflet-tile-loaded)", state="detached")

    def click(self, selector):
        self.page.click(selector)
        self.wait()

    def look_at(self, pane, point, zoom):
        """Stands for the wheel. A `point` is (col, row) or (longitude, latitude)."""
        script = f"([[x, y], zoom]) => void {pane}.setView([y, x], zoom, {{ animate: false }})"
        self.page.evaluate(script, [point, zoom])

    def spot(self, pane, point):
        """Where a point of "scan" or "map" is in the window."""
        at = self.page.evaluate(f"([x, y]) => {pane}.latLngToContainerPoint([y, x])", point)
        box = self.page.locator(f"#{pane}").bounding_box()
        return box["x"] + at["x"], box["y"] + at["y"]

    def pick(self, pane, point, zoom=None):
        if zoom is not None:
            self.look_at(pane, point, zoom)
        self.page.mouse.click(*self.spot(pane, point))
        self.wait()

    def type(self, *texts):
        for text in texts:
            self.page.keyboard.type(str(text))
            self.page.keyboard.press("Enter")
        self.wait()

    def drag(self, start, end):
        mouse = self.page.mouse
        mouse.move(*map(float, start))
        mouse.down()
        mouse.move(*map(float, end), steps=3)
        mouse.up()
        self.wait()

    def screenshot(self, path, **options):
        self.wait_for_pictures()
        self.page.screenshot(path=Path(path), **options)
