"""Which sidecars lie beside an image, and whether another dataset may own them."""

import os
import time
from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import NamedTuple

from geotag.files import TIFF_SUFFIXES
from geotag.sidecars import registry
from geotag.sidecars.format import Format


class Companion(NamedTuple):
    """`rival` names another dataset in the folder that the sidecar may belong to."""

    path: str
    rival: str | None = None
    format: str = ""


def default_name(image: str, kind: Format) -> str:
    stem, suffix = os.path.splitext(image)
    return stem + kind.endings(suffix)[0]


class Folder:
    """The sidecars in one folder, from one listing of it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = sorted((name.lower(), name) for name in names)
        self._has_others = not all(folded.endswith(TIFF_SUFFIXES) for folded, _ in self._names)

    @classmethod
    def listed(cls, path: str) -> "Folder":
        try:
            return cls(os.listdir(os.path.realpath(path)))
        except (OSError, ValueError):
            return cls(())

    def _starting(self, start: str) -> list[tuple[str, str]]:
        first = bisect_left(self._names, (start,))
        return self._names[first : bisect_left(self._names, (start + "\U0010ffff",), first)]

    def _spellings(self, name: str) -> list[str]:
        first = bisect_left(self._names, (name.lower(),))
        last = bisect_left(self._names, (name.lower() + "\0",), first)
        return [spelling for _, spelling in self._names[first:last]]

    def beside(self, image: str) -> tuple[Companion, ...]:
        """An image's sidecars in any letter case, in GDAL's order of precedence."""
        if not self._has_others:
            return ()
        folder, name = os.path.split(image)
        stem, suffix = os.path.splitext(name)
        first = bisect_left(self._names, (stem.lower(),))
        if not any(
            folded.startswith(stem.lower()) and folded != name.lower()
            for folded, _ in self._names[first : first + 3]
        ):
            return ()
        found, folded_stem = [], stem.lower()
        present = {folded[len(folded_stem) :] for folded, _ in self._starting(folded_stem + ".")}
        for ending, kind in registry.companions(suffix, tuple(registry.formats())).items():
            if ending in present or ending[0] != ".":
                spellings = self._spellings(stem + ending)
                exact = [spelling for spelling in spellings if spelling.startswith(stem)]
                # Where A.tif and a.tif are two images, A.tfw is not a.tif's.
                for each in exact or [s for s in spellings if not self._has_own_image(name, s)]:
                    rival = self._rival(image, kind, ending)
                    found.append(Companion(os.path.join(folder, each), rival, kind.name))
        return tuple(found)

    def _has_own_image(self, image: str, sidecar: str) -> bool:
        stem = sidecar[: len(os.path.splitext(image)[0])]
        return any(other != image and other.startswith(stem) for other in self._spellings(image))

    def _rival(self, image: str, kind: Format, ending: str) -> str | None:
        folder, name = os.path.split(image)
        stem = os.path.splitext(name)[0]
        for folded, other in self._starting(stem.lower() + "."):
            serves = folded != name.lower() and kind.may_serve(folded[len(stem) :], ending.lower())
            if serves and os.path.realpath(os.path.join(folder, other)) != os.path.realpath(image):
                return other
        return None


def with_real_sidecars(
    image: str, found: tuple[Companion, ...], listing: Callable[[str], Folder]
) -> tuple[Companion, ...]:
    """Those beside a symbolic link, and then those beside the file that it leads to."""
    real = os.path.realpath(image)
    return merged(found, listing(os.path.dirname(real)).beside(real))


def merged(first: tuple[Companion, ...], second: tuple[Companion, ...]) -> tuple[Companion, ...]:
    known = {os.path.realpath(each.path) for each in first}
    return (*first, *(each for each in second if os.path.realpath(each.path) not in known))


# A listing is reused only if the folder had been still for longer than any clock's tick.
_SETTLED_NANOSECONDS = 2_000_000_000
_last_listing: dict[tuple[object, ...], Folder] = {}


def _recent_listing(path: str) -> Folder:
    """A loop of calls over a large folder does not list it each time."""
    try:
        status = os.stat(path or ".")
    except (OSError, ValueError):
        return Folder(())
    times = (status.st_mtime_ns, status.st_ctime_ns)
    state = (os.path.realpath(path), status.st_ino, times)
    folder = _last_listing.get(state)
    if folder is None:
        folder = Folder.listed(path)
        if min(times) > 0 and time.time_ns() - max(times) > _SETTLED_NANOSECONDS:
            _last_listing.clear()
            _last_listing[state] = folder
    return folder


def sidecars_of(image: str) -> tuple[Companion, ...]:
    found = _recent_listing(os.path.dirname(image)).beside(image)
    return with_real_sidecars(image, found, _recent_listing) if os.path.islink(image) else found


def tiff_beside(sidecar: str) -> str | None:
    """The TIFF that a sidecar belongs to, if there is one."""
    kind = registry.by_file_name(sidecar)
    for suffix in TIFF_SUFFIXES:
        for ending in kind.endings(suffix) if kind else ():
            stem, tail = sidecar[: -len(ending)], sidecar[-len(ending) :]
            for candidate in (stem + suffix, stem + suffix.upper()):
                if tail.lower() == ending.lower() and os.path.isfile(candidate):
                    return candidate
    return None
