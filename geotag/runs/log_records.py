"""One file's edit as a value: its proposal, and its record in the undo log."""

import json
import os
import stat
from binascii import a2b_base64, b2a_base64
from collections.abc import Iterator
from typing import Any, NamedTuple

from geotag.errors import UndoError
from geotag.files import real_name
from geotag.model.page import Overview, Page
from geotag.model.tags import EXTRAS, RawTags
from geotag.model.tags_json import SHAPE_ERRORS, tags_from_json, tags_to_json
from geotag.runs.edit_result import EditResult
from geotag.tiff.plan import Plan
from geotag.tiff.steps import Write


class TagEdit(NamedTuple):
    """One directory's tags before and after an edit.

    `level` is 0 for the page itself, and from 1 for its overviews and masks.
    """

    page: int
    level: int
    width: int
    height: int
    before: RawTags
    after: RawTags

    @property
    def untouched(self) -> list[str]:
        return [name for name in EXTRAS if getattr(self.before, name) == getattr(self.after, name)]

    def as_logged(self) -> "TagEdit":
        """Return the edit without nodata and RPCs that it leaves alone, as the log stores it."""
        if not any(self.before[-len(EXTRAS) :]):
            return self
        before, after = (each.with_extras(RawTags(), self.untouched) for each in self[4:])
        return self._replace(before=before, after=after)


class Rewrite(NamedTuple):
    """One sidecar's bytes before and after an edit, where None means that there is no file.

    For a sidecar that is removed, `mode` holds its permissions and `link` its target as a symlink.
    """

    path: str
    before: bytes | None
    after: bytes | None
    mode: int | None = None
    link: str | None = None

    @classmethod
    def of(cls, path: str, before: bytes | None, after: bytes | None) -> "Rewrite":
        if after is not None:
            return cls(real_name(path), before, after)
        link = os.readlink(path) if os.path.islink(path) else None
        return cls(real_name(path), before, None, stat.S_IMODE(os.stat(path).st_mode), link)


class Record(NamedTuple):
    """All that one edit changes in one image and its sidecars.

    `sorts` and `moves_home` change the layout alone. `hidden` is as in the edit's result.
    """

    path: str
    directories: tuple[TagEdit, ...]
    sidecars: tuple[Rewrite, ...]
    sorts: bool = False
    moves_home: bool = False
    hidden: bool = False

    def reversed(self) -> "Record":
        return Record(
            self.path,
            tuple(each._replace(before=each.after, after=each.before) for each in self.directories),
            tuple(each._replace(before=each.after, after=each.before) for each in self.sidecars),
            moves_home=bool(self.directories),
        )


class Proposal(NamedTuple):
    """An edit that is planned in full, with nothing written yet."""

    result: EditResult
    record: Record
    plan: Plan = Plan()

    @property
    def writes(self) -> bool:
        return bool(self.plan.steps or self.record.sidecars)

    @property
    def is_patch(self) -> bool:
        """Whether it is one write and its sync."""
        return len(self.plan.steps) == 2 and not self.record.sidecars

    @property
    def is_large(self) -> bool:
        """Whether a group of such edits would take too much memory."""
        written = sum([len(step.data) for step in self.plan.steps if isinstance(step, Write)])
        return written + sum([len(each.before or b"") for each in self.record.sidecars]) > 2**18


_FLAGS = ("sorts", "moves_home", "hidden")


def levels(page: Page) -> list[Overview]:
    return [Overview(page.width, page.height, page.tags), *page.overviews]


def tag_edits(old: Page, new: Page) -> Iterator[TagEdit]:
    for level, (was, now) in enumerate(zip(levels(old), levels(new), strict=True)):
        if was.tags != now.tags:
            yield TagEdit(old.number, level, *was, now.tags)


def record_line(run: str, record: Record, inode: str = "") -> bytes:
    stored: dict[str, Any] = {"run": run, "path": record.path, "inode": inode}
    stored["sidecars"] = [
        each._asdict() | {"before": _encoded(each.before), "after": _encoded(each.after)}
        for each in record.sidecars
    ]
    stored["directories"] = [
        each._asdict() | {"before": tags_to_json(each.before), "after": tags_to_json(each.after)}
        for each in map(TagEdit.as_logged, record.directories)
    ]
    stored |= {name: True for name in _FLAGS if getattr(record, name)}
    return json.dumps(stored).encode() + b"\n"


def record_from_line(line: bytes) -> Record:
    try:
        return _record(json.loads(line))
    except SHAPE_ERRORS:
        raise UndoError(
            "this file's record in the undo log is damaged, so its edit cannot be taken back"
        ) from None


def _record(stored: dict[str, Any]) -> Record:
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
        Rewrite(
            str(each["path"]),
            _decoded(each["before"]),
            _decoded(each["after"]),
            each.get("mode"),
            each.get("link"),
        )
        for each in stored["sidecars"]
    )
    flags = (bool(stored.get(name)) for name in _FLAGS)
    return Record(str(stored["path"]), tuple(directories), tuple(sidecars), *flags)


def _encoded(data: bytes | None) -> str | None:
    return None if data is None else b2a_base64(data, newline=False).decode()


def _decoded(text: str | None) -> bytes | None:
    return None if text is None else a2b_base64(text, strict_mode=True)
