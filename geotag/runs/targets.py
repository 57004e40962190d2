"""From files, folders, globs and URLs to the list of files to work on."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from geotag.access.urls import is_url, is_web_url, shown
from geotag.errors import FileAccessError, GeotagError, os_reason
from geotag.files import StrPath
from geotag.sidecars.beside import TIFF_SUFFIXES, Folder, sidecars_of

Paths = StrPath | Iterable[StrPath]


class Target(NamedTuple):
    """`path` is as the user gave it, and `base` the folder that a relative path starts from."""

    path: str
    sidecars: tuple[str, ...] = ()
    error: GeotagError | None = None
    base: str = ""
    log_offset: int = 0  # for undo: where this file's record lies

    @classmethod
    def of(cls, path: StrPath) -> Target:
        path = os.fspath(path)
        return cls(path, () if is_url(path) else sidecars_of(path))

    @property
    def name(self) -> str:
        return shown(self.path)

    @property
    def location(self) -> str:
        return os.path.join(self.base, self.path) if self.base else self.path

    def anchored(self, base: str) -> Target:
        """For a worker that has another working folder."""
        if is_url(self.path):
            return self
        sidecars = tuple(os.path.join(base, sidecar) for sidecar in self.sidecars)
        return self._replace(sidecars=sidecars, base=base)


def find_targets(paths: Paths, *, by_inode: bool = False) -> list[Target]:
    """In a stable order, each file once. `by_inode` also sees through links."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    finder = _Finder()
    found: dict[object, Target] = {}
    for path in given:
        for target in finder.expand(os.fspath(path)):
            found.setdefault(_identity(target.path, by_inode), target)
    return list(found.values())


def _identity(path: str, by_inode: bool) -> object:
    if by_inode:
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return path
        # Some network drives number no inodes.
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
    return path.removeprefix("./")


def _is_tiff_name(name: str) -> bool:
    # macOS leaves a "._" file beside each real one on foreign drives.
    return name.lower().endswith(TIFF_SUFFIXES) and not name.startswith("._")


class _Finder:
    def __init__(self) -> None:
        self._folders: dict[str, Folder] = {}

    def expand(self, path: str) -> list[Target]:
        if is_url(path):
            found = _remote(path)
        elif os.path.isdir(path):
            found = list(_walk(path))
        elif os.path.lexists(path) or not any(mark in path for mark in "*?["):
            return [self._file(path)]
        else:
            found = []
            for match in sorted(glob.glob(path, recursive=True)):
                found += _walk(match) if os.path.isdir(match) else [self._file(match)]
            if not found:
                return [Target(path, error=FileAccessError("no such file, and no match"))]
        return found or [Target(path, error=FileAccessError("holds no TIFF files"))]

    def _file(self, path: str) -> Target:
        folder = os.path.dirname(path)
        if folder not in self._folders:
            self._folders[folder] = Folder.listed(folder)
        return Target(path, self._folders[folder].beside(path))


def _walk(top: str) -> Iterator[Target]:
    pending = [top]
    while pending:
        folder = pending.pop()
        try:
            with os.scandir(folder) as entries:
                listed = sorted((e.name, e.is_dir(follow_symlinks=False)) for e in entries)
        except OSError as error:
            yield Target(folder, error=FileAccessError(os_reason(error)))
            continue
        sidecars = Folder(name for name, is_folder in listed if not is_folder)
        prefix = os.path.join(folder, "")
        for name, is_folder in listed:
            if not is_folder and _is_tiff_name(name):
                yield Target(prefix + name, sidecars.beside(prefix + name))
        pending += [prefix + name for name, is_folder in reversed(listed) if is_folder]


def _remote(url: str) -> list[Target]:
    if is_web_url(url) or ("*" not in url and _is_tiff_name(url)):
        return [Target(url)]
    from geotag.access.remote import list_files

    try:
        names = list_files(url)
    except GeotagError as error:
        return [Target(url, error=error)]
    return [Target(n) for n in names if n == url or _is_tiff_name(n.rpartition("/")[2])]
