"""The page of `view`."""

from base64 import b64encode
from collections.abc import Iterable, Iterator

from geotag.api.hint import Hint, resolve_hint
from geotag.api.view import ImageView, Position, image_views
from geotag.model.geometry import Point
from geotag.reports.assets import as_json, flat, template, towns_around
from geotag.runs.batch import Failure
from geotag.runs.targets import Paths
from geotag.text.wording import printable


def view(
    paths: Paths, *, near: Point | None = None, near_place: str | None = None, jobs: int | None = 1
) -> str:
    """Make a web page that shows images on a map, with each other position that they may have.

    The page is one file, and needs no network. A file that cannot be read is listed in it.

    Args:
        paths: Images, folders or glob patterns.
        near: Roughly where the images belong, as a longitude and a latitude.
        near_place: A town in or near the images, in place of `near`.
        jobs: The number of processes; None uses all cores.

    Returns:
        The page, as HTML.

    Raises:
        InvalidValueError: `near` is no longitude and latitude, or `near_place` is no single town.

    Examples:
        >>> geotag.view("conflict.tif").startswith("<!DOCTYPE html>")
        True
    """
    hint = resolve_hint(near, near_place)
    return "".join(render(image_views(paths, hint, jobs), hint))


def render(results: Iterable[ImageView | Failure], hint: Hint | None) -> Iterator[str]:
    start, end = template("view.html", "view.js")
    places = [hint.lonlat] if hint else []
    shown = hint and {"place": hint.lonlat, "note": hint.note}
    yield start + f'<script id="hint" type="application/json">{as_json(shown)}</script>\n'
    yield '<script id="files" type="application/json">['
    for index, result in enumerate(results):
        yield ("," if index else "") + as_json(_entry(result))
        for position in () if isinstance(result, Failure) else result.positions:
            places.append(position.mesh[len(position.mesh) // 2])
    yield "]</script>" + towns_around(places) + end


def _entry(result: ImageView | Failure) -> dict[str, object]:
    if isinstance(result, Failure):
        findings = [["error", "unreadable", printable(result.to_dict()["error"]), None]]
        return {"path": printable(result.path), "findings": findings, "positions": [], "notes": []}
    return {
        "path": printable(result.path),
        "findings": [
            [f.severity, f.rule, printable(f.explanation()), f.command] for f in result.findings
        ],
        "positions": list(map(_position_entry, result.positions)),
        "png": result.png and b64encode(result.png).decode(),
        "notes": list(map(printable, result.notes)),
        "place": result.place_command,
    }


def _position_entry(position: Position) -> dict[str, object]:
    return {
        "label": printable(position.label),
        "command": position.command,
        "mesh": flat(position.mesh),
        "points": [
            [each.number, *flat([each.stated, each.fitted]), round(each.residual_pixels, 2)]
            for each in position.points
        ],
    }
