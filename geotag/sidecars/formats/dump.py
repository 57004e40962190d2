"""geotag's own JSON: a page's raw tags, faults included."""

import json
from typing import Any

from geotag.errors import SidecarError
from geotag.model.page import Overview, Page
from geotag.model.tags import EXTRAS
from geotag.model.tags_json import SHAPE_ERRORS, tags_from_json, tags_to_json
from geotag.sidecars.format import Content, Format, Host
from geotag.text.encoding import parse_json

MARK = "geotag-tags"
VERSION = 2


class Dump(Format):
    name, suffixes, verbatim = "json", (".json",), True
    ending = "{}.json"

    def likeness(self, start: str) -> int:
        return 6 * start.startswith("{")

    def read(self, data: bytes, host: Host) -> Content:
        stored = parse_json(data)
        if not isinstance(stored, dict) or stored.get("format") != MARK:
            raise SidecarError(
                "this JSON is neither from geotag export --format json nor a IIIF annotation"
            )
        if stored.get("version") not in range(1, VERSION + 1):
            raise SidecarError(
                f"the dump has format version {stored.get('version')!r}, and this geotag reads "
                f"up to version {VERSION}; upgrade geotag"
            )
        try:
            page = Page(0, *_image(stored), tuple(map(_image, stored.get("overviews", ()))))
        except (*SHAPE_ERRORS, RecursionError) as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise SidecarError(f"the dump is damaged: {cause}") from None
        return Content(page.ref, page, silent_on=EXTRAS if stored["version"] == 1 else ())

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        stored = {"format": MARK, "version": VERSION, **_image_to_json(page)}
        stored["overviews"] = [_image_to_json(overview) for overview in page.overviews]
        return (json.dumps(stored, allow_nan=False) + "\n").encode()


FORMAT = Dump()


def _image_to_json(image: Page | Overview) -> dict[str, Any]:
    return {"width": image.width, "height": image.height, "tags": tags_to_json(image.tags)}


def _image(stored: dict[str, Any]) -> Overview:
    return Overview(int(stored["width"]), int(stored["height"]), tags_from_json(stored["tags"]))
