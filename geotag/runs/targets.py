"""From files, folders, globs and URLs to the list of files to work on."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from geotag.access.memory import InMemory, Readable, name_for
from geotag.access.urls import is_url, is_web_url, shown
from geotag.errors import FileAccessError, GeotagError, os_reason
from geotag.files import TIFF_SUFFIXES, StrPath
from geotag.sidecars.beside import Companion, Folder, merged, sidecars_of, with_real_sidecars

Paths = StrPath | Iterable[StrPath]
_WILDCARD = re.compile(r"[*?[]")
_NO_TIFFS = 'holds no TIFF files. For other images, name them, or give a pattern such as "*.jpg"'
_JUNCTION = 0xA0000003


class Target(NamedTuple):
    """One file to work on, with its sidecars, or with the error that finding it gave.

    `path` is as the user gave it, and `base` the folder that a relative path starts from.
    """

    path: str
    sidecars: tuple[Companion, ...] = ()
    error: GeotagError | None = None
    base: str = ""
    real: str = ""  # the path with every link resolved, where that is known already
    among_tiffs: bool = False  # True if its folder holds only TIFFs, and so no .ovr file

    @classmethod
    def of(cls, given: Readable) -> "Target":
        path = name_for(given)
        return cls(path, () if is_url(path) or isinstance(path, InMemory) else sidecars_of(path))

    @property
    def name(self) -> str:
        return shown(self.path)

    @property
    def location(self) -> str:
        return os.path.join(self.base, self.path) if self.base else self.path

    @property
    def real_path(self) -> str:
        return self.real or os.path.realpath(self.location)

    def anchored(self, base: str) -> "Target":
        """Return the target with paths that start from `base`, for a worker in another folder."""
        if is_url(self.path):
            return self
        sidecars = tuple(
            each._replace(path=os.path.join(base, each.path)) for each in self.sidecars
        )
        return self._replace(sidecars=sidecars, base=base)


def sidecar_name_for(sidecar: str, image: str, output: str) -> str:
    """Return what a sidecar is called once its `image` is called `output`."""
    name = os.path.basename(sidecar)
    for old in map(os.path.basename, (image, os.path.realpath(image))):
        for start, new in ((old, output), (os.path.splitext(old)[0], os.path.splitext(output)[0])):
            rest = name[len(start) :]
            if name.lower().startswith(start.lower()) and rest[:1] in ("", ".", "_"):
                return new + rest
    return os.path.splitext(output)[0] + os.path.splitext(name)[1]


def listed(paths: Paths) -> list[str]:
    return [
        os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]


def find_targets(
    paths: Paths, *, by_inode: bool = False, also: tuple[str, ...] = ()
) -> list[Target]:
    """Expand paths into files, each once, in a stable order. `by_inode` also sees through links.

    Folders give their TIFFs, and the files that end as in `also`.
    """
    finder, identities = _Finder(also), Identities()
    found: dict[str, Target] = {}
    for path in listed(paths):
        for target in finder.expand(path):
            if by_inode and not (target.error or is_url(target.path)):
                target = target._replace(real=identities.of(target.path))
            key = target.real or target.path.replace(os.sep, "/").removeprefix("./")
            if (first := found.setdefault(key, target)).sidecars != target.sidecars:
                found[key] = first._replace(sidecars=merged(first.sidecars, target.sidecars))
    return list(found.values())


class Identities:
    """Recognises the names that lead to one file, and gives them all the same real path.

    Some mounts number all inodes alike, or anew each time, so a number alone proves nothing.
    """

    def __init__(self) -> None:
        self._folders: dict[str, tuple[str, int]] = {}
        self._first: dict[str, str] = {}

    def inode(self, path: str) -> str:
        """Return what tells this file from others even after a rename, or "" if nothing does."""
        try:
            status = os.stat(path)
            if status.st_ino not in (0, self._folder(os.path.dirname(path))[1]):
                return f"{status.st_dev}:{status.st_ino}"
        except (OSError, ValueError):
            pass
        return ""

    def _folder(self, folder: str) -> tuple[str, int]:
        if folder not in self._folders:
            self._folders[folder] = os.path.realpath(folder), os.stat(folder or ".").st_ino
        return self._folders[folder]

    def of(self, path: str) -> str:
        try:
            status = os.lstat(path)
            if stat.S_ISLNK(status.st_mode):
                status = os.stat(path := os.path.realpath(path))
            folder, name = os.path.split(path)
            real_folder, folder_inode = self._folder(folder)
        except (OSError, ValueError):
            return os.path.abspath(path)
        real = os.path.join(real_folder, name)
        first = self._first.setdefault(os.path.normcase(real), real)
        if status.st_ino in (0, folder_inode):
            return first
        # With one link, only another letter case or another mount can name the same file.
        alias = name.lower() if status.st_nlink == 1 else ""
        return self._first.setdefault(
            f"{status.st_dev} {status.st_ino} {status.st_size} {alias}", first
        )


def _is_tiff_name(name: str, also: tuple[str, ...] = ()) -> bool:
    # macOS leaves a "._" file beside each real one on foreign drives.
    return name.lower().endswith(TIFF_SUFFIXES + also) and not name.startswith("._")


def _is_folder(entry: os.DirEntry[str]) -> bool:
    """Return whether an entry is a real folder: not a symlink, nor a Windows junction."""
    is_folder = entry.is_dir(follow_symlinks=False)
    return is_folder and getattr(_own_status(entry.path), "st_reparse_tag", 0) != _JUNCTION


def _own_status(path: str) -> os.stat_result | None:
    with suppress(OSError):
        return os.lstat(path)
    return None


class _Entry(NamedTuple):
    name: str
    is_folder: bool
    is_link: bool


def _scan(folder: str) -> list[_Entry]:
    with os.scandir(folder or ".") as entries:
        in_order = sorted(entries, key=attrgetter("name"))
        return [_Entry(each.name, _is_folder(each), each.is_symlink()) for each in in_order]


def _unreadable(folder: str, error: OSError) -> Target:
    return Target(folder or ".", error=FileAccessError(os_reason(error)))


class _Finder:
    def __init__(self, also: tuple[str, ...]) -> None:
        self._listing, self._also = cache(Folder.listed), also

    def expand(self, path: str) -> list[Target]:
        if is_url(path):
            found = _remote(path)
        elif os.path.isdir(path):
            found = list(self._walk(path))
        elif os.path.lexists(path) or not _WILDCARD.search(path):
            return [self._file(path, self._listing(os.path.dirname(path)), os.path.islink(path))]
        else:
            found = []
            for match in sorted(_glob(path), key=attrgetter("path")):
                # A folder with no TIFF in it is no fault where a pattern only happened on it.
                is_folder = not match.error and os.path.isdir(match.path)
                found += (
                    self._walk(match.path)
                    if is_folder
                    else [match]
                    if match.error
                    else self.expand(match.path)
                )
            if not found:
                return [
                    Target(
                        path,
                        error=FileAccessError("no such file, and no match for it as a pattern"),
                    )
                ]
        return found or [Target(path, error=FileAccessError(_NO_TIFFS))]

    def _file(self, path: str, folder: Folder, is_link: bool) -> Target:
        found = folder.beside(path)
        found = with_real_sidecars(path, found, self._listing) if is_link else found
        return Target(path, found, among_tiffs=folder.has_only_tiffs)

    def _walk(self, top: str) -> Iterator[Target]:
        pending = [top]
        while pending:
            folder = pending.pop()
            try:
                entries = _scan(folder)
            except OSError as error:
                yield _unreadable(folder, error)
                continue
            sidecars = Folder(name for name, is_folder, _ in entries if not is_folder)
            prefix = os.path.join(folder, "")
            for name, is_folder, is_link in entries:
                if not is_folder and _is_tiff_name(name, self._also):
                    yield self._file(prefix + name, sidecars, is_link)
            pending += [prefix + name for name, is_folder, _ in reversed(entries) if is_folder]


def _glob(pattern: str) -> Iterator[Target]:
    """Expand a pattern. Unlike `glob`, it reports unreadable folders and follows no link loops."""
    folder, name = os.path.split(pattern)
    if not _WILDCARD.search(folder) or os.path.lexists(folder):
        yield from _matches(folder, name)
        return
    for parent in _glob(folder):
        if parent.error:
            yield parent
        elif os.path.isdir(parent.path):
            is_start = parent.path == "." and not folder.startswith(".")
            yield from _matches("" if is_start else parent.path, name)


def _matches(folder: str, name: str) -> Iterator[Target]:
    try:
        if not _WILDCARD.search(name):
            os.lstat(os.path.join(folder, name))
            yield Target(os.path.join(folder, name))
            return
        entries = [each for each in _scan(folder) if each.name[0] != "." or name[0] == "."]
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return
    except OSError as error:
        yield _unreadable(folder, error)
        return
    if name != "**":
        yield from (Target(os.path.join(folder, e.name)) for e in entries if fnmatch(e.name, name))
        return
    yield Target(folder or ".")
    for entry in entries:
        if entry.is_folder:
            yield from _matches(os.path.join(folder, entry.name), name)


def _remote(url: str) -> list[Target]:
    if is_web_url(url) or ("*" not in url and _is_tiff_name(url)):
        return [Target(url)]
    from geotag.access.remote import list_files

    try:
        names = list_files(url)
    except GeotagError as error:
        return [Target(url, error=error)]
    return [Target(n) for n in names if n == url or _is_tiff_name(n.rpartition("/")[2])]
