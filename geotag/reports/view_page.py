"""The page of `view`."""

from base64 import b64encode
from collections.abc import Iterable, Iterator

from geotag.api.view import Sight, sights
from geotag.model.geometry import Point
from geotag.reports.assets import as_json, flat, template
from geotag.runs.batch import Failure
from geotag.runs.targets import Paths
from geotag.text.wording import printable


def view(paths: Paths, *, near: Point | None = None, jobs: int | None = 1) -> str:
    """Returns an HTML page with the images on a map. Unreadable files are listed in it.

    Raises `InvalidValueError` where `near` is no longitude and latitude.
    """
    return "".join(render(sights(paths, near, jobs)))


def render(results: Iterable[Sight | Failure]) -> Iterator[str]:
    start, end = template("view.html", "view.js")
    yield start + '<script id="files" type="application/json">['
    for index, result in enumerate(results):
        yield ("," if index else "") + as_json(_entry(result))
    yield "]</script>" + end


def _entry(result: Sight | Failure) -> dict[str, object]:
    if isinstance(result, Failure):
        findings = [["error", "unreadable", printable(result.to_dict()["error"]), None]]
        return {"path": printable(result.path), "findings": findings, "readings": [], "notes": []}
    return {
        "path": printable(result.path),
        "findings": [
            [f.severity, f.rule, printable(f.explanation()), f.command] for f in result.findings
        ],
        "readings": [
            {
                "label": printable(each.label),
                "command": each.command,
                "mesh": flat(each.mesh),
                "points": [[*flat(point[:2]), round(point[2], 2)] for point in each.points],
            }
            for each in result.readings
        ],
        "png": result.png and b64encode(result.png).decode(),
        "notes": list(map(printable, result.notes)),
    }
