"""What sidecars are called, and which of them lie beside an image."""

from __future__ import annotations

import os
import time
from bisect import bisect_left
from collections.abc import Iterable

from geotag.sidecars import registry
from geotag.sidecars.format import Format

TIFF_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".btf")


def default_name(image: str, kind: Format) -> str:
    stem, suffix = os.path.splitext(image)
    return stem + kind.endings(suffix)[0]


class Folder:
    """The sidecars in one folder, from one listing of it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_folded: dict[str, list[str]] = {}
        for name in names:
            if not (folded := name.lower()).endswith(TIFF_SUFFIXES):
                self._by_folded.setdefault(folded, []).append(name)
        self._in_order = sorted(self._by_folded)

    @classmethod
    def listed(cls, path: str) -> Folder:
        try:
            return cls(os.listdir(path or "."))
        except (OSError, ValueError):
            return cls(())

    def beside(self, image: str) -> tuple[str, ...]:
        """An image's sidecars in any letter case, in GDAL's order of precedence."""
        if not self._by_folded:
            return ()
        folder, name = os.path.split(image)
        stem, suffix = os.path.splitext(name)
        at = bisect_left(self._in_order, stem.lower())
        if not "".join(self._in_order[at : at + 1]).startswith(stem.lower()):
            return ()
        endings = (e for kind in registry.formats() if kind.companion for e in kind.endings(suffix))
        found = []
        for ending in endings:
            spellings = sorted(self._by_folded.get((stem + ending).lower(), ()))
            exact = [spelling for spelling in spellings if spelling.startswith(stem)]
            # Where A.tif and a.tif are two images, A.tfw is not a.tif's.
            found += exact or [s for s in spellings if not _has_own_image(image, s[: len(stem)])]
        return tuple(os.path.join(folder, spelling) for spelling in found)


def _has_own_image(image: str, stem: str) -> bool:
    suffix = os.path.splitext(image)[1]
    others = (os.path.join(os.path.dirname(image), stem + s) for s in (suffix, suffix.swapcase()))
    return any(os.path.exists(other) and not os.path.samefile(other, image) for other in others)


# A listing is reused only if the folder had been still for longer than any clock's tick.
_SETTLED_NANOSECONDS = 2_000_000_000
_last_listing: dict[tuple[int, ...], Folder] = {}


def sidecars_of(image: str) -> tuple[str, ...]:
    """For one call. A loop of such calls over a large folder does not list it each time."""
    path = os.path.dirname(image)
    try:
        status = os.stat(path or ".")
    except (OSError, ValueError):
        return ()
    state = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
    folder = _last_listing.get(state)
    if folder is None:
        settled = time.time_ns() - max(state[2:]) > _SETTLED_NANOSECONDS
        folder = Folder.listed(path)
        if settled:
            _last_listing.clear()
            _last_listing[state] = folder
    return folder.beside(image)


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
