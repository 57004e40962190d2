"""Which of the common mistakes an image's own numbers point to, with no hint from the user."""

import math
from collections.abc import Iterable
from functools import lru_cache

from geotag.crs import usage
from geotag.model import towns
from geotag.model.area import Box, Symptom, box_of, metres_outside, misfit, pixel_size
from geotag.model.georeference import Georeference
from geotag.model.ground import place_of
from geotag.rules.explanations import (
    CHECK_THE_CORNER,
    Explanation,
    Kind,
    explanations,
    has_crossed_sides,
    likeliest,
    pixel_metres,
    swapped_axes,
)

# Sound images stray from their CRS's area too. Only this far out is a mistake the likelier cause.
_TELLING_METRES = {
    Kind.OTHER_UNIT: 20_000,
    Kind.OTHER_HEMISPHERE: 50_000,
    Kind.SWAPPED_AXES: 150_000,
}
_TELLING_FOR_A_ZONE_METRES, _LEAST_TELLING_METRES = 600_000, min(_TELLING_METRES.values())
# Images as detailed as this are seldom of the open sea or of the Antarctic plateau.
_DETAILED_METRES, _SMALL_DEGREES = 35, 0.5
_NEAR_TOWN_KM = 30


def diagnosis(ref: Georeference, box: Box | None = None) -> tuple[str | None, list[Explanation]]:
    """Return what is implausible about an image's place, if anything, and its likely causes.

    There is no cause where nothing singles one out, and more than one where several fit.
    """
    what, causes = _diagnosis(ref, box)
    if what and causes and causes[0].is_transposed:
        what += f"; {CHECK_THE_CORNER}"
    return what, causes


def _diagnosis(ref: Georeference, box: Box | None) -> tuple[str | None, list[Explanation]]:
    if (box := box or box_of(ref)) is None or ref.doubt:
        return None, []
    if (found := misfit(ref, _LEAST_TELLING_METRES, box)) is None:
        return _swapped_within_area(ref, box)
    causes = [] if found.symptom is Symptom.LOOKS_PROJECTED else _bringing_home(ref)
    if not causes:
        return (found.what, []) if misfit(ref) else _swapped_within_area(ref, box)
    if causes[0].kind is Kind.DEGREES_AS_METRES:
        return found.what, causes
    if all(each.kind is Kind.SWAPPED_AXES for each in causes):
        return f"x and y look swapped: {found.what}, but it fits the other way round", causes
    reasons = " or if ".join(dict.fromkeys(each.mistake for each in causes))
    return f"{found.what}, and would lie inside it if {reasons}", causes


def bringing_ashore(ref: Georeference) -> list[Explanation]:
    """Return the mistakes that would have moved an image from a town to the sea or Antarctica.

    That is too weak a sign for a warning, but worth listing for a user who doubts the file.
    """
    kinds = Kind.SWAPPED_AXES, Kind.OTHER_HEMISPHERE
    return likeliest([e for e in explanations(ref) if e.kind in kinds and _comes_ashore(ref, e)])


def _comes_ashore(ref: Georeference, explanation: Explanation) -> bool:
    was, now = place_of(ref), place_of(explanation.ref)
    return bool(was and now and towns.is_remote(was) and towns.is_in_town(now, _NEAR_TOWN_KM))


def _at_home(found: Iterable[Explanation]) -> list[Explanation]:
    return likeliest([each for each in found if not misfit(each.ref, tolerated_metres=0)])


def _bringing_home(ref: Georeference) -> list[Explanation]:
    crs, box = ref.require_crs(), box_of(ref)
    outside = metres_outside(crs, box) if box and not misfit(ref) else math.inf

    def is_telling(kind: Kind) -> bool:
        # Dividing by three brings too many stray numbers into a wide area, but not into a zone.
        if kind is Kind.UNREGISTERED_UNIT:
            return usage.is_utm(crs.epsg) and outside == math.inf
        usual = _TELLING_METRES.get(kind, _TELLING_FOR_A_ZONE_METRES)
        in_a_zone = usage.is_utm(crs.epsg) and kind is not Kind.OTHER_HEMISPHERE
        return outside > (_TELLING_FOR_A_ZONE_METRES if in_a_zone else usual)

    kinds = tuple(filter(is_telling, Kind))
    return _at_home(explanations(ref, kinds)) if kinds else []


def _swapped_within_area(ref: Georeference, box: Box) -> tuple[str | None, list[Explanation]]:
    causes: list[Explanation] = []
    if has_crossed_sides(ref):
        why = "the pixels are oblong, and would be square with the width and height exchanged"
        kinds = Kind.SWAPPED_AXES, Kind.TRANSPOSED_IN_PLACE
        causes = _at_home(explanations(ref, kinds))
        causes = [each for each in causes if _comes_ashore(ref, each)] or causes
    elif why := _why_degrees_look_swapped(ref, box):
        causes = _at_home(swapped_axes(ref))
    return f"x and y look swapped: {why}" if causes else None, causes


def _why_degrees_look_swapped(ref: Georeference, box: Box) -> str:
    west, south, east, north = box
    if west < -90 or east > 90 or not (ref.crs and ref.crs.unit and ref.crs.unit.name == "degree"):
        return ""
    if (south > 88 or north < -88) and _is_sliver_at_pole(box, pixel_size(ref)):
        return "as they stand, the image is only a sliver beside the pole"
    centre = (west + east) / 2, (south + north) / 2
    if not _is_remote(math.floor(centre[0] * 10), math.floor(centre[1] * 10)):
        return ""
    if max(east - west, north - south) > _SMALL_DEGREES or pixel_metres(ref) > _DETAILED_METRES:
        return ""
    # Cities cover about a thousandth of the Earth, so this seldom happens by chance.
    if towns.is_in_town(centre[::-1]) and place_of(ref):
        where = "at sea" if towns.is_at_sea(centre) else "in Antarctica"
        return f"the image lies {where}, and the other way round it lies in a city"
    return ""


@lru_cache(maxsize=1024)
def _is_remote(tenths_east: int, tenths_north: int) -> bool:
    return towns.is_remote(((tenths_east + 0.5) / 10, (tenths_north + 0.5) / 10))


def _is_sliver_at_pole(box: Box, pixel: float) -> bool:
    """A sheet this near a pole is metres wide. Tiles of a global grid are on whole degrees."""
    west, _, east, _ = box
    on_grid = all(abs(edge - round(edge)) <= pixel for edge in box)
    return east - west < 2 and not on_grid and max(-west, east) < 80
