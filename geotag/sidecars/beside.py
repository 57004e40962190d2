"""Which sidecars lie beside an image, and whether another dataset may own them."""

import os
import time
from bisect import bisect_left
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from geotag.files import TIFF_SUFFIXES
from geotag.sidecars import registry
from geotag.sidecars.format import Format

PICTURE_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".png", ".bmp", ".gif")


class SharedLink(str):
    """Marks a sidecar that is a symlink to a shared file. Only the link may be removed."""


class Companion(NamedTuple):
    """A file with a sidecar's name. `other_owner` names another dataset that it may belong to."""

    path: str
    other_owner: str | None = None
    format: str = ""


def default_name(image: str, kind: Format) -> str:
    stem, suffix = os.path.splitext(image)
    return stem + kind.endings(suffix)[0]


class Folder:
    """The sidecars in one folder, from one listing of it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = sorted((name.lower(), name) for name in names)
        self.has_only_tiffs = bool(self._names) and all(
            folded.endswith(TIFF_SUFFIXES) for folded, _ in self._names
        )
        self._links: dict[str, list[str]] | None = None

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
        if self.has_only_tiffs:
            return ()
        folder, name = os.path.split(image)
        stem, suffix = os.path.splitext(name)
        found, folded_stem = [], stem.lower()
        first = bisect_left(self._names, (folded_stem,))
        alike = [n for n, _ in self._names[first : first + 3] if n.startswith(folded_stem)]
        if alike.count(name.lower()) == len(alike):
            return ()
        present = {folded[len(folded_stem) :] for folded, _ in self._starting(folded_stem + ".")}
        for ending, kind in registry.companions(suffix, tuple(registry.formats())).items():
            if ending in present or ending[0] != ".":
                spellings = self._spellings(stem + ending)
                exact = [spelling for spelling in spellings if spelling.startswith(stem)]
                # Where A.tif and a.tif are two images, A.tfw is not a.tif's.
                for each in exact or [s for s in spellings if not self._has_own_image(name, s)]:
                    other_owner = self._other_owner(image, kind, ending) or self._sharer(
                        image, each
                    )
                    found.append(Companion(os.path.join(folder, each), other_owner, kind.name))
        return tuple(found)

    def named_for(self, image: str) -> list[Companion]:
        """Each file that is named as a source for the image, whether a companion or not."""
        folder, name = os.path.split(image)
        stem, suffix = os.path.splitext(name)
        found: dict[str, Companion] = {}
        for kind in registry.readable():
            for ending in (*kind.endings(suffix), *kind.suffixes):
                for each in self._spellings(stem + ending):
                    found.setdefault(each, Companion(os.path.join(folder, each), None, kind.name))
        return list(found.values())

    def _has_own_image(self, image: str, sidecar: str) -> bool:
        stem = sidecar[: len(os.path.splitext(image)[0])]
        return any(other != image and other.startswith(stem) for other in self._spellings(image))

    def _other_owner(self, image: str, kind: Format, ending: str) -> str | None:
        folder, name = os.path.split(image)
        stem = os.path.splitext(name)[0]
        for folded, other in self._starting(stem.lower() + "."):
            serves = folded != name.lower() and kind.may_serve(folded[len(stem) :], ending.lower())
            if serves and os.path.realpath(os.path.join(folder, other)) != os.path.realpath(image):
                return other
        return None

    def _sharer(self, image: str, sidecar: str) -> str | None:
        """Return what else may read this sidecar through a symlink, or None."""
        folder, name = os.path.split(image)
        if self._links is None:
            self._links = _links_by_target(folder)
        if not self._links:
            return None
        stem, suffix = os.path.splitext(name)
        real, real_image = os.path.realpath(os.path.join(folder, sidecar)), os.path.realpath(image)
        links = self._links.get(real, [])
        # Links from other folders cannot be found, so a link is the image's own only if it
        # leads to the sidecar beside the real image.
        if sidecar in links and not _is_named_for(real, real_image):
            return SharedLink(f"other images too, being a link to {os.path.basename(real)}")
        for link in links:
            twin = os.path.join(folder, link[: len(stem) - len(sidecar)] + suffix)
            if link != sidecar and os.path.realpath(twin) != real_image:
                return f"another image too, through the link {link}"
        return None


def _links_by_target(folder: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    with suppress(OSError, ValueError), os.scandir(folder or ".") as entries:
        for entry in entries:
            if entry.is_symlink():
                found.setdefault(os.path.realpath(entry.path), []).append(entry.name)
    return found


def _is_named_for(sidecar: str, image: str) -> bool:
    stem, suffix = os.path.splitext(image.lower())
    endings = registry.companions(suffix, tuple(registry.formats()))
    return sidecar.lower().startswith(stem) and sidecar.lower()[len(stem) :] in endings


def with_real_sidecars(
    image: str, found: tuple[Companion, ...], listing: Callable[[str], Folder]
) -> tuple[Companion, ...]:
    """Return the sidecars beside a symlink, and then those beside the image that it leads to."""
    real = os.path.realpath(image)
    return merged(found, listing(os.path.dirname(real)).beside(real))


def merged(first: tuple[Companion, ...], second: tuple[Companion, ...]) -> tuple[Companion, ...]:
    """Join two lists of sidecars, keeping each file once, under its first name."""
    found: dict[str, Companion] = {}
    for each in (*first, *second):
        known = found.setdefault(real := os.path.realpath(each.path), each)
        found[real] = known._replace(other_owner=known.other_owner or each.other_owner)
    return tuple(found.values())


# A listing is reused only if the folder had been still for longer than any clock's tick.
_SETTLED_NANOSECONDS = 2_000_000_000
_last_listing: dict[tuple[object, ...], Folder] = {}


def _recent_listing(path: str) -> Folder:
    """List a folder, or reuse the last listing if the folder has not changed since."""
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


def named_for(image: str) -> list[Companion]:
    return _recent_listing(os.path.dirname(image)).named_for(image)


def image_beside(sidecar: str) -> str | None:
    """The TIFF, or else the picture, that a sidecar belongs to, if there is one."""
    kind = registry.by_file_name(sidecar)
    for suffix in (*TIFF_SUFFIXES, *PICTURE_SUFFIXES):
        for ending in kind.endings(suffix) if kind else ():
            stem, tail = sidecar[: -len(ending)], sidecar[-len(ending) :]
            for candidate in (stem + suffix, stem + suffix.upper()):
                if tail.lower() == ending.lower() and os.path.isfile(candidate):
                    return candidate
    return None


def tiff_beside(sidecar: str) -> str | None:
    """The TIFF that a sidecar belongs to, if there is one."""
    image = image_beside(sidecar)
    return image if image and image.lower().endswith(TIFF_SUFFIXES) else None
