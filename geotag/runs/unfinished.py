"""Remembers which files an unfinished `adjust` has moved, so that a repeat moves only the rest.

A run keeps a *progress file* until it has moved all its files. The file's name holds a digest of
the move and the run's ID. Each line is `[path, inode, moves]`, and later lines add to earlier ones.
A lock file beside it stays locked for as long as the run lives.
"""

import json
import math
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from geotag.errors import FileLockedError
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.operations.base import EditContext, Move
from geotag.runs.edit_result import PageEdit
from geotag.runs.log_writer import PROGRESS_SUFFIX, append_lines, make_folder
from geotag.sidecars.format import Aspect
from geotag.tiff import disk
from geotag.tiff.source import OPEN_FLAGS

_WAIT_SECONDS = 30.0
_LOCK_SUFFIX = ".lock"
_held_here: set[str] = set()


class PageMove(NamedTuple):
    """Where a page lay before and after a run moved it, each as a few numbers."""

    page: int
    before: Sequence[float]
    after: Sequence[float]


def _position(ref: Georeference) -> Sequence[float]:
    return ref.geotransform or [value for point in ref.control_points[:3] for value in point[:4]]


def _lies_at(ref: Georeference, position: Sequence[float]) -> bool:
    """Return whether an image lies at a noted position, apart from rounding.

    A world file's half-pixel shift may round the last digit.
    """
    now, tolerance = _position(ref), 4 * math.ulp(max(map(abs, position), default=0))
    return len(now) == len(position) and math.dist(now, position) <= tolerance


@dataclass(frozen=True)
class RemainingMove(Move):
    """A move that leaves out the pages that still lie where an unfinished run put them."""

    move: Move
    earlier: Sequence[PageMove]

    def is_done(self, ref: Georeference, page: int) -> bool:
        return any(each.page == page and _lies_at(ref, each.after) for each in self.earlier)

    def moved(self, ref: Georeference) -> Georeference:
        return ref if self.is_done(ref, 0) else self.move.moved(ref)

    def apply(self, page: Page, context: EditContext) -> Page:
        if self.is_done(page.ref, page.number):
            context.asserted |= Aspect.PLACEMENT  # its sidecars may not have followed yet
            return page
        starts = [each.before for each in self.earlier if each.page == page.number]
        if starts and not any(_lies_at(page.ref, start) for start in starts):
            context.warnings.append(
                "an unfinished run made this same move, but the image has been placed elsewhere "
                "since, so the move starts from that new place"
            )
        return self.move.apply(page, context)


@dataclass
class Progress:
    """The progress files that one run holds. Any of the run's processes may append to them.

    `covers_all` says whether this run was given every file that the earlier runs were.
    """

    move: str
    descriptors: dict[str, int] = field(default_factory=dict)
    covers_all: bool = True

    @property
    def _prefix(self) -> str:
        return f".geotag-{zlib.crc32(self.move.encode()):08x}-"

    def claim(
        self, folders: Sequence[str], files: dict[str, str], *, resume: bool
    ) -> dict[str, list[PageMove]]:
        """Take over the unfinished runs of this move on any of `files`, given as path: inode.

        Returns the moves that they made, by today's paths.
        """
        by_path: dict[str, list[PageMove]] = {}
        by_inode: dict[str, list[PageMove]] = {}
        inodes = set(files.values()) - {""}
        for path in _progress_files(folders):
            if path in _held_here or not os.path.basename(path).startswith(self._prefix):
                continue
            if not any(name in files or inode in inodes for name, inode, _ in _lines(path)):
                continue
            if not self._hold(path, wait=resume):
                continue
            for name, inode, moves in _lines(path):
                for known, key in ((by_path, name), (by_inode, inode)):
                    known[key] = [] if moves is None else known.get(key, []) + moves
                if name not in files and inode not in inodes and os.path.lexists(name):
                    self.covers_all = False
        by_inode.pop("", None)
        # A file that was replaced, as a world file is by each edit, is known by its path alone.
        return {
            name: by_inode.get(inode, []) + by_path.get(name, [])
            for name, inode in files.items()
            if by_inode.get(inode) != [] and (inode in by_inode or by_path.get(name))
        }

    def begin(
        self, folders: Sequence[str], run: str, files: dict[str, str], *, resume: bool
    ) -> None:
        """List the run's files, in a progress file in each of the folders that can be written."""
        for folder in set(folders) - set(map(os.path.dirname, self.descriptors)):
            with suppress(OSError):
                make_folder(folder)
                self._hold(os.path.join(folder, self._prefix + run + PROGRESS_SUFFIX), create=True)
                disk.sync_folder(folder)
        # Null forgets a file's earlier moves.
        self._append(
            ([name, inode, [] if resume else None] for name, inode in files.items()), False
        )

    def record(self, edits: Iterable[tuple[str, str, Sequence[PageEdit]]], *, sync: bool) -> None:
        """Note that these files, each given by its path and inode, are about to move."""
        rows = (
            [path, inode, [(e.page, _position(e.before), _position(e.after)) for e in pages]]
            for path, inode, pages in edits
        )
        self._append(rows, sync)

    def has_moves(self) -> bool:
        return any(moves for path in self.descriptors for *_, moves in _lines(path))

    def close(self, *, remove: bool) -> None:
        for path, descriptor in self.descriptors.items():
            if remove:
                with suppress(OSError):
                    os.truncate(path, 0)  # before the lock goes, for another run may be waiting
            os.close(descriptor)
            _held_here.discard(path)
            if remove:
                _remove(path)
        self.descriptors = {}

    def _append(self, rows: Iterable[object], sync: bool) -> None:
        data = "".join([json.dumps(row) + "\n" for row in rows]).encode()
        for path in self.descriptors if data else ():
            append_lines(path, data, sync=sync)

    def _hold(self, path: str, *, wait: bool = True, create: bool = False) -> bool:
        flags = os.O_RDWR | os.O_CREAT | OPEN_FLAGS
        if create:
            os.close(os.open(path, flags, 0o600))
        descriptor = os.open(path + _LOCK_SUFFIX, flags, 0o600)
        locked = True
        with suppress(disk.NoLocksError):
            # A run that is under way may yet finish, and its workers outlive it by a moment.
            locked = disk.lock(descriptor, _WAIT_SECONDS * wait)
        if locked and (create or any(_lines(path))):
            self.descriptors[path] = descriptor
            _held_here.add(path)
            return True
        os.close(descriptor)
        if locked:
            _remove(path)
        elif wait:
            raise FileLockedError(
                "another geotag is still making the same move on these files; wait for it to "
                "end, or move them a second time with --again"
            )
        return False


def run_of(progress_file: str) -> str:
    """Return the ID of the run that started a progress file."""
    return os.path.basename(progress_file).split("-", 2)[2].removesuffix(PROGRESS_SUFFIX)


def forget(folders: Sequence[str], run: str) -> None:
    """Remove the progress files of a run that has been undone."""
    for path in _progress_files(folders):
        if run_of(path) == run:
            _remove(path)


def _remove(progress_file: str) -> None:
    for path in (progress_file, progress_file + _LOCK_SUFFIX):
        with suppress(OSError):
            os.unlink(path)


def _progress_files(folders: Sequence[str]) -> Iterator[str]:
    for folder in folders:
        names = []
        with suppress(OSError):
            names = [n for n in os.listdir(folder) if n.endswith(PROGRESS_SUFFIX)]
        yield from (os.path.join(folder, n) for n in sorted(names) if n.count("-") == 3)


def _lines(path: str) -> Iterator[tuple[str, str, list[PageMove] | None]]:
    with suppress(OSError), open(path, "rb") as file:
        for line in file:
            # A line that a crash cut short stands for a move that never began.
            with suppress(ValueError, TypeError):
                name, inode, moves = json.loads(line)
                yield name, inode, moves and [PageMove(*each) for each in moves]
