"""Which of the common mistakes an image's own numbers point to, with no hint from the user."""

import math
from collections.abc import Iterable

from geotag.crs import usage
from geotag.crs.registry import DEGREE_UNIT
from geotag.model import towns
from geotag.model.area import Box, Symptom, box_of, metres_outside, misfit, pixel_size
from geotag.model.georeference import Georeference
from geotag.model.ground import place_of
from geotag.rules.explanations import (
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
_TELLING_FOR_A_ZONE_METRES = 600_000
# Images as detailed as this are seldom of the open sea or of the Antarctic plateau.
_DETAILED_METRES, _SMALL_DEGREES = 35, 0.5
_NEAR_TOWN_KM = 30


def diagnosis(ref: Georeference) -> tuple[str | None, list[Explanation]]:
    """Return what is implausible about an image's place, if anything, and its likely causes.

    There is no cause where nothing singles one out, and more than one where several fit.
    """
    if (found := misfit(ref, min(_TELLING_METRES.values()))) is None:
        return _swapped_within_area(ref)
    causes = [] if found.symptom is Symptom.LOOKS_PROJECTED else _bringing_home(ref)
    if not causes:
        return (found.what, []) if misfit(ref) else _swapped_within_area(ref)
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
        if kind is Kind.UNREGISTERED_UNIT and not usage.is_utm(crs.epsg):
            return False
        usual = _TELLING_METRES.get(kind, _TELLING_FOR_A_ZONE_METRES)
        in_a_zone = usage.is_utm(crs.epsg) and kind is not Kind.OTHER_HEMISPHERE
        return outside > (_TELLING_FOR_A_ZONE_METRES if in_a_zone else usual)

    if not any(map(is_telling, Kind)):
        return []
    return _at_home(each for each in explanations(ref) if is_telling(each.kind))


def _swapped_within_area(ref: Georeference) -> tuple[str | None, list[Explanation]]:
    causes: list[Explanation] = []
    if has_crossed_sides(ref):
        why = "the pixels are oblong, and would be square with the width and height exchanged"
        kinds = Kind.SWAPPED_AXES, Kind.TRANSPOSED_IN_PLACE
        causes = _at_home(each for each in explanations(ref) if each.kind in kinds)
        causes = [each for each in causes if _comes_ashore(ref, each)] or causes
    elif why := _why_degrees_look_swapped(ref):
        causes = _at_home(swapped_axes(ref))
    return f"x and y look swapped: {why}" if causes else None, causes


def _why_degrees_look_swapped(ref: Georeference) -> str:
    unit = ref.crs and ref.crs.unit
    if not (unit and unit.same_as(DEGREE_UNIT) and (box := box_of(ref))) or ref.doubt:
        return ""
    west, south, east, north = box
    if max(-west, east) > 90:
        return ""
    if _is_sliver_at_pole(box, pixel_size(ref)):
        return "as they stand, the image is only a sliver beside the pole"
    if max(east - west, north - south) > _SMALL_DEGREES or pixel_metres(ref) > _DETAILED_METRES:
        return ""
    # Cities cover about a thousandth of the Earth, so this seldom happens by chance.
    centre = (west + east) / 2, (south + north) / 2
    if towns.is_remote(centre) and towns.is_in_town(centre[::-1]) and place_of(ref):
        return "the image lies at sea or in Antarctica, and the other way round it lies in a city"
    return ""


def _is_sliver_at_pole(box: Box, pixel: float) -> bool:
    """A sheet this near a pole is metres wide. Tiles of a global grid are on whole degrees."""
    west, south, east, north = box
    near_pole = min(abs(south), abs(north)) > 88 and south * north > 0 and east - west < 2
    on_grid = all(abs(edge - round(edge)) <= pixel for edge in box)
    return near_pole and not on_grid and max(-west, east) < 80
