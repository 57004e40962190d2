"""Compares two TIFFs or sidecars by meaning."""

import math
import os
from dataclasses import replace
from typing import Any, NamedTuple

from geotag.access.standalone import read_any
from geotag.access.urls import shown
from geotag.crs.value import Crs
from geotag.errors import InvalidValueError
from geotag.files import StrPath
from geotag.model.geometry import Shift
from geotag.model.georeference import Georeference
from geotag.model.wording import describe_shift
from geotag.sidecars.agreement import HalfPixel, placement_difference, rpc_difference
from geotag.sidecars.format import Content
from geotag.sidecars.load import Sidecar

# A difference in pixel size shows only across an image, so one of unknown size is given this.
_NOMINAL_SIZE = 1000


class Difference(NamedTuple):
    """How the georeferencing of two files differs.

    Attributes:
        a: The first file's name.
        b: The second file's name.
        differences: Each difference, in words.
        shift: How far apart the two put the image, or None if they cannot be compared.
        notes: What differs without moving the image, and what had to be assumed.
        tells_shift: Whether one of `differences` already gives that distance.
    """

    a: str
    b: str
    differences: tuple[str, ...]
    shift: Shift | None
    notes: tuple[str, ...]
    tells_shift: bool = False

    @property
    def same(self) -> bool:
        """Whether the two files have the same georeferencing, however each stores it."""
        return not self.differences

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `geotag diff --json` prints."""
        shift = self.shift and self.shift.to_dict()
        fields = {name: value for name, value in self._asdict().items() if name != "tells_shift"}
        return fields | {"same": self.same, "shift": shift}


class _Side(NamedTuple):
    name: str
    ref: Georeference
    sidecar: Sidecar | None

    @property
    def content(self) -> Content:
        return self.sidecar.content._replace(ref=self.ref) if self.sidecar else Content(self.ref)

    @property
    def is_whole(self) -> bool:
        """Whether this is an image or a full dump, so that a missing part means there is none."""
        return self.sidecar is None or self.sidecar.content.page is not None


def diff(a: StrPath, b: StrPath, *, tolerance: float | None = None, page: int = 0) -> Difference:
    """Compare the georeferencing of two files by what it means, not by how it is stored.

    Args:
        a: An image, or a sidecar such as a world file or a `.prj`.
        b: Another.
        tolerance: The largest shift, in pixels, that counts as none. By default only the rounding
            of the stored numbers is forgiven.
        page: The page of each TIFF, from 0.

    Returns:
        The differences.

    Raises:
        GeotagError: A file cannot be read, or the two have nothing to compare.

    Examples:
        >>> geotag.diff("clean.tif", "dem.tif").shift.pixels > 0
        True
    """
    if tolerance is not None and not tolerance >= 0:
        raise InvalidValueError(f"--tolerance must be zero or more pixels, not {tolerance}")
    first, second = (_Side(shown(os.fspath(path)), *read_any(path, page)) for path in (a, b))
    found: list[str] = []
    notes = [f"{side.name}: {side.ref.doubt}" for side in (first, second) if side.ref.doubt]
    shift, compared, apart = None, False, False
    if all(side.is_whole or side.content.has_placement for side in (first, second)):
        (shift, apart), compared = _compare_placements(first, second, tolerance, found, notes), True
    by_place = first.content.on_the_ground or second.content.on_the_ground
    if all(side.is_whole or side.ref.crs for side in (first, second)) and not by_place:
        compared = True
        if _crs_differs(first.ref.crs, second.ref.crs, whole=first.is_whole and second.is_whole):
            found.append(f"the CRS is {_named(first.ref.crs)} against {_named(second.ref.crs)}")
    if all(side.is_whole or side.ref.rpc for side in (first, second)) and (
        first.ref.rpc or second.ref.rpc
    ):
        compared = True
        lacking = [f"{side.name} has no RPCs" for side in (first, second) if not side.ref.rpc]
        how = rpc_difference(first.ref, second.content)
        found += lacking or ([f"{second.name} {how}"] if how else [])
    if not compared:
        raise InvalidValueError(
            f"has neither a placement nor a CRS to compare with {second.name}", first.name
        )
    if first.is_whole and second.is_whole and first.ref.raster_type != second.ref.raster_type:
        notes.append(f"the raster type is {first.ref.raster_type} against {second.ref.raster_type}")
    return Difference(first.name, second.name, tuple(found), shift, tuple(notes), apart)


def _compare_placements(
    first: _Side, second: _Side, tolerance: float | None, found: list[str], notes: list[str]
) -> tuple[Shift | None, bool]:
    lacking = [side.name for side in (first, second) if not side.content.has_placement]
    if lacking or not (first.ref.is_placed and second.ref.is_placed):
        if len(lacking) < 2:
            found.append(
                f"{lacking[0]} has no placement"
                if lacking
                else "one of the two gives its placement in a form that geotag cannot read"
            )
        return None, False
    sizes = [(side.ref.width, side.ref.height) for side in (first, second) if side.ref.width]
    if len(set(sizes)) == 2:
        found.append("the size is {} x {} against {} x {}".format(*sizes[0], *sizes[1]))
        second = second._replace(ref=replace(second.ref, doubt=None).resized(*sizes[0]))
    elif not sizes:
        notes.append(f"the image's size is unknown, so {_NOMINAL_SIZE:,} pixels square is assumed")
    width, height = sizes[0] if sizes else (_NOMINAL_SIZE, _NOMINAL_SIZE)
    first, second = (
        side._replace(ref=replace(side.ref, width=width, height=height)) for side in (first, second)
    )
    # A world file is in the CRS of whatever it is compared with.
    ours, theirs = (
        side.ref if side.is_whole else replace(side.ref, crs=side.ref.crs or other.ref.crs)
        for side, other in ((first, second), (second, first))
    )
    shift = ours.shift_to(theirs)
    if shift is None:
        found.append("the control points differ")
        return None, False
    # The side with the rounded numbers is judged against the other.
    exact, rounded = sorted((first, second), key=_coarseness)
    if tolerance is not None and shift.pixels <= tolerance:
        return shift, False
    how = placement_difference(exact.ref, rounded.content)
    if isinstance(how, HalfPixel) and rounded.sidecar:
        found.append(f"{rounded.name} {how}")
    elif how or tolerance is not None:
        found.append(
            f"the images lie up to {describe_shift(shift, first.ref.crs or second.ref.crs)} apart"
        )
        return shift, True
    return shift, False


def _coarseness(side: _Side) -> tuple[float, bool]:
    rounding = side.content.position_rounding + side.content.term_rounding
    return math.inf if side.content.on_the_ground else rounding, side.sidecar is not None


def _crs_differs(first: Crs | None, second: Crs | None, *, whole: bool) -> bool:
    if first is None or second is None:
        return first is not second
    # A .prj or a .tab may have had no room for heights or an epoch.
    extras = [(first.vertical_epsg, second.vertical_epsg), (first.epoch, second.epoch)]
    return not first.same_place_as(second) or any(
        ours != theirs and (whole or None not in (ours, theirs)) for ours, theirs in extras
    )


def _named(crs: Crs | None) -> str:
    return "none" if crs is None else f"{crs}" + (f" at {crs.epoch:g}" if crs.epoch else "")
