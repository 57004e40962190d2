"""`copy --pair`: each target takes the georeferencing of the source with its name."""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from geotag.access.urls import is_url
from geotag.errors import InvalidValueError
from geotag.files import RASTER_SUFFIXES, TIFF_SUFFIXES
from geotag.model.geometry import Point
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.operations.copy import Copy
from geotag.runs.batch import Executor
from geotag.runs.job import Job, PerFile
from geotag.runs.targets import Paths, Target, find_targets, listed

_STEM = "{stem}"
_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".gif")
_SAMPLE = 200

Affixes = tuple[str, str]


@dataclass
class _CopyFrom(Operation):
    """A copy from one source, which is read only when a worker reaches the target."""

    source: str
    name: str
    arguments: Mapping[str, Any]

    def apply(self, page: Page, context: EditContext) -> Page:
        context.remarks.append(f"from {self.name}")
        return Copy(self.source, **self.arguments).apply(page, context)


class CopyPairs(PerFile):
    """The operation of `copy --pair`, for `edit_many`: copy to each file from its namesake.

    Args:
        sources: The files, folders or globs that hold the georeferencing.
        pattern: A target's name made from its source's, such as "{stem}_mask". By default geotag
            takes the prefix and suffix that pair the most files.
        resized: Each target shows the same ground as its source, in another number of pixels.
        crop: Each target starts at this (col, row) of its source.
        source_page: The page of each source, from 0.
    """

    def __init__(
        self,
        sources: Paths,
        *,
        pattern: str | None = None,
        resized: bool = False,
        crop: Point | None = None,
        source_page: int = 0,
    ) -> None:
        if pattern is not None and pattern.count(_STEM) != 1:
            raise InvalidValueError(f"--pair-as must contain {_STEM} once, as in '{_STEM}_mask'")
        self.sources, self.pattern = listed(sources), pattern
        self.arguments = {"resized": resized, "crop": crop, "source_page": source_page}

    def jobs(self, paths: list[str], workers: int | None, executor: Executor | None) -> list[Job]:
        targets, by_stem = find_targets(paths, by_inode=True), defaultdict[str, list[Target]](list)
        for source in find_targets(self.sources, by_inode=True, also=_PICTURES):
            if source.error:
                raise InvalidValueError(source.error.reason, source.name)
            if (
                is_url(source.path)
                or source.sidecars
                or source.path.lower().endswith(TIFF_SUFFIXES)
            ):
                by_stem[_stem(source.name)].append(source)
        affixes = self._stated() or _learnt([each for each in targets if not each.error], by_stem)
        partners = {each.path: _partners(each, affixes, by_stem) for each in targets}
        used = {_identity(source) for found in partners.values() for source in found}
        # Where both lie in one folder, a source is no target, and a target no source.
        targets = [each for each in targets if _identity(each) not in used]
        taken = used | set(map(_identity, targets))
        left = [s.name for own in by_stem.values() for s in own if _identity(s) not in taken]
        rule = f"'{affixes[0]}{_STEM}{affixes[1]}'" if any(affixes) else "the same stem"
        self._notes = [
            f"pairing by {rule}",
            *(f"{name}: left over, with no target" for name in left),
        ]
        return [
            Job(each, self) if each.error else self._paired(each, partners[each.path], rule)
            for each in targets
        ]

    def _stated(self) -> Affixes | None:
        if self.pattern is None:
            return None
        prefix, _, suffix = self.pattern.lower().partition(_STEM)
        stem, extension = os.path.splitext("x" + suffix)
        return prefix, stem[1:] if extension in RASTER_SUFFIXES else suffix

    def _paired(self, target: Target, partners: list[Target], rule: str) -> Job:
        if len(partners) == 1:
            path = partners[0].path
            source = path if is_url(path) else os.path.abspath(path)
            return Job(target, _CopyFrom(source, partners[0].name, self.arguments))
        reason = f"has no partner among the sources, by {rule}"
        if partners:
            reason = f"has two partners, {partners[0].name} and {partners[1].name}"
        return Job(target._replace(error=InvalidValueError(reason)), self)


def _identity(target: Target) -> str:
    return target.real or target.path


def _stem(path: str) -> str:
    return os.path.splitext(os.path.basename(path))[0].lower()


def _partners(
    target: Target, affixes: Affixes, by_stem: Mapping[str, list[Target]]
) -> list[Target]:
    stem, (prefix, suffix) = _stem(target.path), affixes
    if not (stem.startswith(prefix) and stem[len(prefix) :].endswith(suffix)):
        return []
    found = by_stem.get(stem[len(prefix) : len(stem) - len(suffix)], [])
    return [source for source in found if _identity(source) != _identity(target)]


def _learnt(targets: list[Target], by_stem: Mapping[str, list[Target]]) -> Affixes:
    """Return the prefix and suffix that pair the most names. They never split a number."""
    possible: Counter[Affixes] = Counter()
    for stem in (_stem(each.path) for each in targets[:: len(targets) // _SAMPLE | 1]):
        cuts = [
            n
            for n in range(len(stem) + 1)
            if not (n and stem[n - 1 : n + 1].isdecimal() and n < len(stem))
        ]
        possible.update(
            (stem[:a], stem[b:]) for a, b in combinations(cuts, 2) if stem[a:b] in by_stem
        )
    counts = {
        affixes: sum(bool(_partners(each, affixes, by_stem)) for each in targets)
        for affixes, _ in possible.most_common(10)
    }
    ranked = sorted(counts, key=lambda affixes: (-counts[affixes], any(affixes)))
    if not ranked or not counts[ranked[0]]:
        return "", ""
    best = counts[ranked[0]]
    if any(ranked[0]) and len(ranked) > 1 and counts[ranked[1]] == best:
        first, second = (f"'{prefix}{_STEM}{suffix}'" for prefix, suffix in ranked[:2])
        raise InvalidValueError(
            f"the names pair up as {first} and as {second}; say which with --pair-as"
        )
    # One name that happens to hold another is no rule for many.
    return ranked[0] if best > 1 or len(targets) <= 2 else ("", "")
