"""What the undo log keeps of one file's edit, and its form as JSON."""

from binascii import a2b_base64, b2a_base64
from collections.abc import Iterator
from typing import Any, NamedTuple

from geotag.model.page import Overview, Page
from geotag.model.tags import RawTags
from geotag.model.tags_json import tags_from_json, tags_to_json


class TagEdit(NamedTuple):
    """One directory. `level` is 0 for the page itself, and counts its overviews and masks."""

    page: int
    level: int
    width: int
    height: int
    before: RawTags
    after: RawTags


class Rewrite(NamedTuple):
    """One sidecar's bytes. None is no file."""

    path: str
    before: bytes | None
    after: bytes | None


class Record(NamedTuple):
    path: str
    directories: tuple[TagEdit, ...]
    sidecars: tuple[Rewrite, ...]


def levels(page: Page) -> list[Overview]:
    return [Overview(page.width, page.height, page.tags), *page.overviews]


def tag_edits(old: Page, new: Page) -> Iterator[TagEdit]:
    for level, (was, now) in enumerate(zip(levels(old), levels(new), strict=True)):
        if was.tags != now.tags:
            yield TagEdit(old.number, level, *was, now.tags)


def record_to_json(record: Record) -> dict[str, Any]:
    return {
        "path": record.path,
        "directories": [
            each._asdict()
            | {"before": tags_to_json(each.before), "after": tags_to_json(each.after)}
            for each in record.directories
        ],
        "sidecars": [
            {"path": each.path, "before": _encoded(each.before), "after": _encoded(each.after)}
            for each in record.sidecars
        ],
    }


def record_from_json(stored: dict[str, Any]) -> Record:
    directories = (
        TagEdit(
            int(each["page"]),
            int(each["level"]),
            int(each["width"]),
            int(each["height"]),
            tags_from_json(each["before"]),
            tags_from_json(each["after"]),
        )
        for each in stored["directories"]
    )
    sidecars = (
        Rewrite(str(each["path"]), _decoded(each["before"]), _decoded(each["after"]))
        for each in stored["sidecars"]
    )
    return Record(str(stored["path"]), tuple(directories), tuple(sidecars))


def _encoded(data: bytes | None) -> str | None:
    return None if data is None else b2a_base64(data, newline=False).decode()


def _decoded(text: str | None) -> bytes | None:
    return None if text is None else a2b_base64(text, strict_mode=True)
