"""Puts a page together from its parts, so that it needs no other file and no network."""

import json
from collections.abc import Iterable, Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable
from itertools import chain

from geotag.model.geometry import Point
from geotag.model.towns import Town, towns_within

_WORLD_TOWNS, _REGIONS, _TOWNS_IN_A_REGION = 1500, 40, 150
# Nothing is loaded but the tiles of a base map, if the reader switches one on.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; "
    "img-src data: https://tile.openstreetmap.org https://server.arcgisonline.com"
)
_OWN_SERVER = " 'self'; connect-src 'self'"
_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">"""


def template(name: str, *scripts: str, served_from: str | None = None) -> tuple[str, str]:
    """Return a page with the shared map, as the text before and after the place for its data.

    The page `name` takes the style sheet of the same stem. With `served_from`, its files are in
    that package, and it may make requests to the server that it came from.
    """
    shared, own = files("geotag.reports"), files(served_from or "geotag.reports")
    leaflet = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
    styles = _joined(
        leaflet / "leaflet.css", shared / "map.css", own / name.replace(".html", ".css")
    )
    library = _joined(leaflet / "leaflet.js").partition("//# sourceMappingURL")[0]
    code = _joined(shared / "map.js", *(own / each for each in scripts))
    world = as_json(_joined(shared / "world.txt"))
    largest = towns_within(-180, -90, 180, 90, limit=_WORLD_TOWNS, least_population=100_000)
    head = _HEAD.format(policy=_POLICY + _OWN_SERVER * bool(served_from))
    start, end = _joined(own / name).split("<!--data-->")
    return (
        start.replace("<!--head-->", head).replace("<!--style-->", f"<style>\n{styles}</style>"),
        end.replace(
            "<!--script-->",
            f'<script id="leaflet">{library}</script>\n'
            f'<script id="world" type="application/json">{world}</script>\n'
            f"{_towns_element(largest)}\n"
            f"<script>\n{code}</script>",
        ),
    )


def towns_around(places: Iterable[Point]) -> str:
    """Return an element that adds the smaller towns around some places to a page's map."""
    on_earth = ((x, y) for x, y in places if abs(x) <= 720 and abs(y) <= 90)
    regions = list(dict.fromkeys((round(2 * x) / 2, round(2 * y) / 2) for x, y in on_earth))
    found = (
        towns_within(x - reach, y - reach, x + reach, y + reach, limit=_TOWNS_IN_A_REGION)
        for x, y in regions[:_REGIONS]
        for reach in (0.6, 3)
    )
    return _towns_element(dict.fromkeys(chain(*found)))


def town_rows(towns: Iterable[Town]) -> list[tuple[str, float, float, int]]:
    """Return towns in the form that `addTowns` takes in the page."""
    return [(town.name, town.lon, town.lat, town.population) for town in towns]


def _towns_element(towns: Iterable[Town]) -> str:
    return f'<script class="towns" type="application/json">{as_json(town_rows(towns))}</script>'


def _joined(*parts: Traversable) -> str:
    return "".join(each.read_text("utf-8") for each in parts)


def as_json(value: object) -> str:
    """Return JSON for a script element. It holds no "<", so a name cannot close the element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def flat(points: Iterable[Sequence[float]]) -> list[float | None]:
    """Return longitudes and latitudes as one list, with None for a value that is off the globe."""
    return [round(value, 8) if abs(value) <= 720 else None for point in points for value in point]
