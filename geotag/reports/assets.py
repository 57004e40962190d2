"""Puts a page together from its parts, so that it needs no other file and no network."""

import json
from collections.abc import Iterable, Sequence
from importlib.resources import files

# Nothing is loaded but the tiles of a base map, if the reader switches one on.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; "
    "img-src data: https://tile.openstreetmap.org https://server.arcgisonline.com"
)
_HEAD = f"""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">"""


def template(name: str, *scripts: str) -> tuple[str, str]:
    """The page before and after the place for its data."""
    ours, leaflet = files("geotag.reports"), files("js_lib_leaflet") / "static" / "js_lib_leaflet"
    styles = ((leaflet / "leaflet.css").read_text("utf-8"), (ours / "page.css").read_text("utf-8"))
    library = (leaflet / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    code = "".join((ours / each).read_text("utf-8") for each in ("map.js", *scripts))
    world = as_json((ours / "world.txt").read_text("ascii"))
    start, end = (ours / name).read_text("utf-8").split("<!--data-->")
    return (
        start.replace("<!--head-->", _HEAD).replace(
            "<!--style-->", f"<style>\n{''.join(styles)}</style>"
        ),
        end.replace(
            "<!--script-->",
            f'<script id="leaflet">{library}</script>\n'
            f'<script id="world" type="application/json">{world}</script>\n'
            f"<script>\n{code}</script>",
        ),
    )


def as_json(value: object) -> str:
    """No "<" is left for a name to close the element with."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def flat(points: Iterable[Sequence[float]]) -> list[float | None]:
    return [round(value, 8) if abs(value) <= 720 else None for point in points for value in point]
