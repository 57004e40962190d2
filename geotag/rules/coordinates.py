"""Rules about coordinates that are implausible for their CRS, or awkward for other programs."""

from collections.abc import Iterator

from geotag.crs.registry import DEGREE_IN_RADIANS
from geotag.model.area import box_of, pixel_size, rim
from geotag.model.georeference import Georeference
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.crs_cures import identified
from geotag.rules.explanations import centres_as_corners
from geotag.rules.suggestion import Edit
from geotag.rules.symptoms import diagnosis

OUTSIDE = Rule(
    "outside-crs-area",
    Severity.WARNING,
    "The coordinates are implausible for the CRS: wrong units, swapped axes, or far from its area.",
    "The image lands in the wrong place, or nowhere.",
    "Name a town that the image shows, with geotag identify --near-place, to find the cause.",
)
CENTRES = Rule(
    "centres-as-corners",
    Severity.WARNING,
    "The centres of a global grid's outer cells were stored as the corners of the image.",
    "Values are shown up to half a cell from where they belong.",
    "Give the outer corner, half a cell beyond the first centre, with geotag set --origin.",
)
LONGITUDE = Rule(
    "longitude-range",
    Severity.WARNING,
    "Longitudes run from 0 to 360.",
    "Most maps end at 180, so the part beyond is not drawn or lies beside the world.",
    "To write a copy that runs from -180 to 180, run: geotag rectify --wrap FILE wrapped.tif",
)
SOUTH_UP = Rule(
    "south-up",
    Severity.NOTE,
    "The rows run from south to north.",
    "GDAL and QGIS place such an image correctly, but many web maps and mosaic tools cannot.",
    "To write a north-up copy with the same values, run: geotag rectify FILE north-up.tif",
)
RULES = (OUTSIDE, CENTRES, LONGITUDE, SOUTH_UP)

# A scene across the antimeridian has to pass 180, but not by this much.
_CROSSING_LIMIT = 200


def check(ref: Georeference) -> Iterator[Problem]:
    if ref.doubt or (box := box_of(ref)) is None:
        return
    unit = ref.crs.unit if ref.crs else None
    if (t := ref.transform) is not None and t.a > 0 and t.e > 0 and not (t.b or t.d) and unit:
        yield Problem(SOUTH_UP, "the image is south-up: its first row is the southernmost")
    if unit is None:
        return
    what, causes = diagnosis(ref, box)
    if what and causes:
        yield Problem(OUTSIDE, what, cures=lambda _: [each.suggestion for each in causes])
    elif what:
        yield Problem(OUTSIDE, what, cures=identified)
    elif unit.kind == "angle":
        degrees = unit.size / DEGREE_IN_RADIANS
        west, south, east, north = [edge * degrees for edge in box]
        is_global = max(east - west, north - south) > 90
        if is_global and (explanation := centres_as_corners(ref)):
            what = (
                f"the grid runs from latitude {south:.6g} to {north:.6g} and from longitude "
                f"{west:.6g} to {east:.6g}, as it would if {explanation.mistake}"
            )
            edit = explanation.edit.because("To put each value at the centre of its cell")
            yield Problem(CENTRES, what, cures=lambda _: [edit])
        if east > 180:
            yield from _past_180(west, east, pixel_size(ref) * degrees, round(360 / degrees, 9))


def _past_180(west: float, east: float, pixel: float, turn: float) -> Iterator[Problem]:
    margin = rim(pixel) + 1e-6
    what = f"longitudes run from {west:.6g} to {east:.6g}"
    if west >= 180 - margin and east > 180 + margin:
        edit = Edit.of("adjust", translate=(-turn, 0)).because("To count them from -180 to 180")
        yield Problem(LONGITUDE, what, cures=lambda _: [edit])
    elif east > max(_CROSSING_LIMIT, 180 + margin):
        yield Problem(LONGITUDE, what)
