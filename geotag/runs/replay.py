"""Brings a file to where its records lead: back for undo, forward for redo or on an executor.

It goes by what the file holds, so doing it twice is the same as doing it once.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from geotag.access.image import Image, read_tags
from geotag.files import StrPath, read_if_present, real_name
from geotag.runs.edit_result import EditResult, PageEdit, page_edit
from geotag.runs.log_records import Proposal, Record, Rewrite, TagEdit, levels, record_from_line
from geotag.runs.options import EditOptions
from geotag.runs.prepare import plan_record
from geotag.runs.sidecar_writes import clear_staged
from geotag.runs.targets import Target, sidecar_name_for
from geotag.tiff.plan import Plan
from geotag.tiff.reader import Tiff, is_tiff
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey


class Relocation(NamedTuple):
    """A folder that was moved: `old` holds the spellings of its old path, and `new` its new one."""

    old: tuple[str, ...] = ()
    new: str = ""

    @classmethod
    def of(cls, old: StrPath, new: StrPath) -> "Relocation":
        spellings = (os.path.realpath(old), real_name(os.path.abspath(old)), os.fspath(old))
        return cls(tuple(each.rstrip("/\\") for each in spellings), os.path.realpath(new))

    def covers(self, path: str) -> str | None:
        """Return the part of a path below the old folder, or None if it lay elsewhere."""
        for old in self.old:
            start, rest = path[: len(old)], path[len(old) :]
            if os.path.normcase(start) == os.path.normcase(old) and rest[:1] in ("", "/", "\\"):
                return rest
        return None

    def moved(self, path: str) -> str:
        rest = self.covers(path)
        if rest is None:
            return path
        # A log from Windows may be undone on a share that another system has mounted.
        return self.new.rstrip(os.sep) + (rest.replace(rest[0], os.sep) if rest else "")


class Replay(NamedTuple):
    """A job that brings a file to the end of its `lines` in a log, or back to their start."""

    target: Target
    lines: tuple[bytes, ...]
    backward: bool = False
    relocation: Relocation = Relocation()

    def propose(self, source: FileSource, options: EditOptions) -> Proposal:
        target = self.target
        records = self._records()
        for record in () if options.dry_run else records:
            clear_staged(record)
        steps = [record.reversed() for record in reversed(records)] if self.backward else records
        image = Image(Tiff(source)) if is_tiff(source.head) else None
        edits = _tag_edits(image, [edit for step in steps for edit in step.directories])
        if edits is None:
            warning = (
                "skipped, because something else has changed its georeferencing since that run"
            )
            skipped = EditResult(target.name, warnings=(warning,), skipped=True)
            return Proposal(skipped, Record(target.real_path, (), ()))
        rewrites, conflicts = _rewrites([rewrite for step in steps for rewrite in step.sidecars])
        moves_home = bool(edits) if self.backward else steps[0].moves_home
        record = Record(
            target.real_path, edits, rewrites, steps[0].sorts, moves_home, steps[0].hidden
        )
        plan = plan_record(image, Survey(image.tiff), record, options) if image else Plan()
        warnings = [f"skipped {name}: it has changed since that run" for name in conflicts]
        if self.backward and any(each.sorts for each in records):
            warnings.append("its tags stay in ascending order, which changes nothing that they say")
        if record.hidden:
            warnings.append("a sidecar keeps GDAL from seeing the edit; geotag validate names it")
        result = EditResult(
            target.name,
            pages=tuple(_page_edits(image, edits)) if image else (),
            sidecars=tuple(rewrite.path for rewrite in rewrites),
            warnings=tuple(warnings),
            hidden=record.hidden,
            skipped=bool(conflicts),
        )
        return Proposal(result, record, plan)

    def _records(self) -> list[Record]:
        """Return the records, with the paths that their files have today."""
        records = list(map(record_from_line, self.lines))
        images = (r for r in records if all(each.path != r.path for each in r.sidecars))
        logged, today = self.relocation.moved(next(images, records[0]).path), self.target.real_path
        was_renamed = logged != today and not os.path.lexists(logged)

        def moved(path: str) -> str:
            path = self.relocation.moved(path)
            if not was_renamed or os.path.dirname(path) != os.path.dirname(logged):
                return path
            # A sidecar follows its image's folder, and may or may not have followed its name.
            kept = os.path.join(os.path.dirname(today), os.path.basename(path))
            return kept if os.path.lexists(kept) else sidecar_name_for(path, logged, today)

        def relocated(each: Rewrite) -> Rewrite:
            return each._replace(path=moved(each.path), link=each.link and moved(each.link))

        return [r._replace(path=today, sidecars=tuple(map(relocated, r.sidecars))) for r in records]


def _tag_edits(image: Image | None, steps: Sequence[TagEdit]) -> tuple[TagEdit, ...] | None:
    """Return the edits that take the file from its present tags to where the steps end.

    Return None if its tags match none of the steps, because something else has changed them.
    """
    chains: defaultdict[tuple[int, int], list[TagEdit]] = defaultdict(list)
    for step in steps:
        chains[step.page, step.level].append(step)
    edits = []
    for (page, level), chain in chains.items():
        if image is None or not (
            0 <= page < len(image.directories) and 0 <= level < len(image.directories[page])
        ):
            return None
        directory = image.directories[page][level]
        now = goal = read_tags(image.tiff, directory)
        for step in chain:
            before, after = (each.with_extras(goal, step.untouched) for each in step[4:])
            goal = after if goal == before else goal
        if goal != after or image.tiff.image_size(directory) != chain[-1][2:4]:
            return None
        if goal != now:
            edits.append(chain[-1]._replace(before=now, after=goal))
    return tuple(edits)


def _rewrites(steps: Sequence[Rewrite]) -> tuple[tuple[Rewrite, ...], list[str]]:
    """Return the rewrites that bring sidecars to where the steps end, and those changed since."""
    rewrites, conflicts = [], []
    for path in dict.fromkeys(step.path for step in steps):
        chain = [step for step in steps if step.path == path]
        now = goal = read_if_present(path)
        for step in chain:
            goal = step.after if goal == step.before else goal
        if goal != chain[-1].after:
            conflicts.append(os.path.basename(path))
        elif goal != now:
            described = next((step for step in chain if step.mode is not None), chain[-1])
            rewrites.append(described._replace(before=now, after=goal))
    return tuple(rewrites), conflicts


def _page_edits(image: Image, edits: Sequence[TagEdit]) -> Iterator[PageEdit]:
    restored = {(each.page, each.level): each.after for each in edits}
    for number in dict.fromkeys(each.page for each in edits):
        old = image.page(number)
        own, *overviews = (
            each._replace(tags=restored.get((number, level), each.tags))
            for level, each in enumerate(levels(old))
        )
        yield page_edit(old, replace(old, tags=own.tags, overviews=tuple(overviews)))
