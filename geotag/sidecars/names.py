"""What sidecars are called, and which of them lie beside an image."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from enum import StrEnum

TIFF_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".btf")


class Format(StrEnum):
    WORLD = "world"
    PRJ = "prj"
    AUX = "aux"
    TAB = "tab"
    LISTGEO = "listgeo"
    JSON = "json"
    POINTS = "points"
    GEOJSON = "geojson"


_SUFFIXES = {
    ".aux.xml": Format.AUX,
    ".tab": Format.TAB,
    ".wld": Format.WORLD,
    ".prj": Format.PRJ,
    ".json": Format.JSON,
    ".geojson": Format.GEOJSON,
    ".points": Format.POINTS,
    ".csv": Format.POINTS,
}
_COMPANION_ENDINGS = ("w", ".wld", ".aux.xml", ".tab", ".prj")


def format_by_name(path: str) -> Format | None:
    name = os.path.basename(path).lower()
    for suffix, kind in _SUFFIXES.items():
        if name.endswith(suffix):
            return kind
    suffix = os.path.splitext(name)[1]
    return Format.WORLD if len(suffix) >= 4 and suffix.endswith("w") else None


def _world_suffixes(suffix: str) -> list[str]:
    """Such as .tfw and .tifw for .tif."""
    derived = [f".{suffix[1]}{suffix[-1]}w", suffix + "w"] if len(suffix) > 2 else []
    return list(dict.fromkeys([*derived, ".tfw", ".wld"]))


def default_name(image: str, kind: Format) -> str:
    stem, suffix = os.path.splitext(image)
    return {
        Format.WORLD: stem + _world_suffixes(suffix.lower())[0],
        Format.AUX: image + ".aux.xml",
        Format.POINTS: image + ".points",
        Format.JSON: image + ".json",
        Format.LISTGEO: stem + ".gtf",
    }.get(kind, f"{stem}.{kind}")


class Folder:
    """The sidecars in one folder, from one listing of it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_folded: dict[str, list[str]] = {}
        for name in names:
            folded = name.lower()
            if folded.endswith(_COMPANION_ENDINGS):
                self._by_folded.setdefault(folded, []).append(name)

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
        endings = [suffix + ".aux.xml", ".tab", *_world_suffixes(suffix.lower()), ".prj"]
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


def tiff_beside(world_file: str) -> str | None:
    """The TIFF that a world file belongs to, if there is one."""
    stem, suffix = os.path.splitext(world_file)
    for ending in TIFF_SUFFIXES:
        if suffix.lower() in _world_suffixes(ending):
            for candidate in (stem + ending, stem + ending.upper()):
                if os.path.isfile(candidate):
                    return candidate
    return None
