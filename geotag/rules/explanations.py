"""The common mistakes that put an image in the wrong place, each with its remedy.

`symptoms.py` picks those that a file's own numbers single out, for `validate`. `identify` and
`view` also test them all against the user's hint.
"""

import math
from collections.abc import Collection, Iterator
from enum import Enum, auto
from typing import NamedTuple

from affine import Affine

from geotag.crs import meaning, registry, relatives
from geotag.crs.registry import DEGREE_UNIT
from geotag.crs.value import Crs
from geotag.keys.names import Key
from geotag.model import geometry
from geotag.model.area import Symptom, box_of, misfit, pixel_size
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import centre_of
from geotag.rules.crs_cures import assigning_to
from geotag.rules.suggestion import Edit

_SWAPPED = "x and y are swapped"
CHECK_THE_CORNER = (
    "the tags cannot tell in which corner a transposed array starts, so check the result against "
    "a value that you know"
)
# Grids this coarse come from arrays, which are easily transposed; finer images seldom do.
_COARSE_METRES, _METRES_PER_DEGREE = 500, 111_195
_MOST_POINTS_IN_A_COMMAND = 20
# Explanations less likely than the best by more than this, as a natural logarithm, are left out.
_FAR_LESS_LIKELY = 2.0
_FEWEST_PIXELS = 16


class Kind(Enum):
    SWAPPED_AXES = auto()
    TRANSPOSED_IN_PLACE = auto()
    OTHER_HEMISPHERE = auto()
    NEXT_ZONE = auto()
    OTHER_UNIT = auto()
    UNREGISTERED_UNIT = auto()
    DEGREES_AS_METRES = auto()
    CENTRES_AS_CORNERS = auto()


IN_PLACE = (Kind.TRANSPOSED_IN_PLACE, Kind.CENTRES_AS_CORNERS)


class Explanation(NamedTuple):
    """A mistake that the image's author may have made.

    Attributes:
        kind: Which mistake it is.
        mistake: The mistake in words that can follow "If".
        edit: The command that mends it.
        ref: The georeferencing after that command.
        odds: How common the mistake is, less what it leaves odd, as a natural logarithm.
        definition: The right CRS, for a mistake that lies in the CRS alone.
        is_transposed: Whether the array's rows and columns are exchanged.
    """

    kind: Kind
    mistake: str
    edit: Edit
    ref: Georeference
    odds: float = 0.0
    definition: int | str | None = None
    is_transposed: bool = False

    @property
    def suggestion(self) -> Edit:
        return self.edit.because(f"If {self.mistake}")


def explanations(
    ref: Georeference, kinds: Collection[Kind] = tuple(Kind), near: Point | None = None
) -> list[Explanation]:
    """Return each mistake that could lie behind these numbers, whether or not anything shows it.

    `kinds`, and a longitude and latitude that the image is `near`, spare searches of the registry.
    """
    if ref.crs is None or ref.crs.unit is None or ref.doubt or box_of(ref) is None:
        return []
    in_the_crs = _confused_crs(ref, ref.crs, kinds, near)
    found = (*swapped_axes(ref), *_transposed_in_place(ref), *in_the_crs, centres_as_corners(ref))
    return [each for each in found if each and each.kind in kinds]


def likeliest(found: list[Explanation]) -> list[Explanation]:
    """Return explanations in order, without those that are far less likely than the first."""
    best = max((each.odds for each in found), default=0.0)
    return sorted((e for e in found if e.odds >= best - _FAR_LESS_LIKELY), key=lambda e: -e.odds)


def swapped_axes(ref: Georeference) -> Iterator[Explanation]:
    """Yield the ways in which x and y get swapped. They differ in where they leave each pixel."""
    if not (ref.is_placed and ref.width and ref.height):
        return
    if (t := ref.transform) is None or (bounds := ref.bounds) is None:
        points = tuple((p.col, p.row, p.y, p.x) for p in ref.control_points)
        if len(points) <= _MOST_POINTS_IN_A_COMMAND and not any(p.z for p in ref.control_points):
            edit, new = Edit.of("set", tiepoints=points), ref.with_control_points(points)
            yield Explanation(Kind.SWAPPED_AXES, f"{_SWAPPED} in the control points", edit, new)
        return
    if geometry.degeneracy(*geometry.terms(t)) or not math.isfinite(sum(bounds)):
        return
    exchanged = Affine(t.d, t.e, t.f, t.a, t.b, t.c)
    if abs(t.b * t.d) > abs(t.a * t.e):
        yield _placing(ref, Kind.SWAPPED_AXES, _SWAPPED, exchanged, 0)
        return
    is_coarse = pixel_metres(ref) >= _COARSE_METRES
    odds = 0.2 if is_coarse else -1.5
    yield _transposed(ref, Kind.SWAPPED_AXES, exchanged, odds)
    if t.b or t.d or t.a < 0 or t.e > 0:
        return
    # A north-up transform is often made from the bounds alone, whichever way the array runs.
    from_west = geometry.with_origin(Affine(0, -t.e, 0, t.a, 0, 0), (bounds[1], bounds[0]))
    yield _transposed(ref, Kind.SWAPPED_AXES, from_west, odds - 0.2)
    from_north = geometry.with_origin(Affine(0, -t.e, 0, -t.a, 0, 0), (bounds[1], bounds[2]))
    yield _transposed(ref, Kind.SWAPPED_AXES, from_north, odds - 0.4)
    bottom, left, top, right = (float(f"{edge:.15g}") for edge in bounds)
    within = Affine((right - left) / ref.width, 0, left, 0, (bottom - top) / ref.height, top)
    if not geometry.degeneracy(*geometry.terms(within)):
        by_bounds = _placing(ref, Kind.SWAPPED_AXES, f"{_SWAPPED} in the bounds", within, 0.3)
        yield by_bounds._replace(edit=Edit.of("set", bounds=(left, bottom, right, top)))
    moved = geometry.with_origin(t, (t.f, t.c))
    by_origin = _placing(ref, Kind.SWAPPED_AXES, f"{_SWAPPED} in the origin", moved, -0.5)
    yield by_origin._replace(edit=Edit.of("set", origin=(t.f, t.c)))


def has_crossed_sides(ref: Georeference) -> bool:
    """Whether the pixels are oblong, and would be square if width and height were exchanged."""
    t, (short, long) = ref.transform, sorted((ref.width, ref.height))
    if t is None or t.b or t.d or short < _FEWEST_PIXELS or long < 1.01 * short:
        return False
    return math.isclose(abs(t.a / t.e), (ref.height / ref.width) ** 2, rel_tol=1e-6)


def _transposed_in_place(ref: Georeference) -> Iterator[Explanation]:
    """The bounds are right, and nothing in the tags tells in which corner the array starts."""
    if not has_crossed_sides(ref) or (bounds := ref.bounds) is None:
        return
    left, bottom, right, top = bounds
    across, down = (right - left) / ref.height, (top - bottom) / ref.width
    for transform, odds in (
        (Affine(0, across, left, -down, 0, top), -0.5),
        (Affine(0, across, left, down, 0, bottom), -0.7),
        (Affine(0, -across, right, down, 0, bottom), -1.0),
    ):
        yield _transposed(ref, Kind.TRANSPOSED_IN_PLACE, transform, odds)


def _transposed(ref: Georeference, kind: Kind, transform: Affine, odds: float) -> Explanation:
    corner = f"{'south' if transform.d > 0 else 'north'}-{'west' if transform.b > 0 else 'east'}"
    lead = "the bounds are right, and " * (kind is Kind.TRANSPOSED_IN_PLACE)
    mistake = f"{lead}the array is transposed and starts in the {corner}"
    return _placing(ref, kind, mistake, transform, odds)._replace(is_transposed=True)


def _placing(
    ref: Georeference, kind: Kind, mistake: str, transform: Affine, odds: float
) -> Explanation:
    new = ref.with_transform(transform)
    edit = Edit.of("set", geotransform=new.geotransform)
    return Explanation(kind, mistake, edit, new, odds - _oddness(new))


def _oddness(ref: Georeference) -> float:
    """Most pixels are square, on the map or on the ground. Returns 0 for those, and else more."""
    sides, centre = ref.parameters, centre_of(ref)
    if sides is None or centre is None:
        return 0.0
    shapes = [sides.pixel_size_i / sides.pixel_size_j]
    if _is_in_degrees(ref) and abs(centre[1]) < 89:
        shapes.append(shapes[0] * math.cos(math.radians(centre[1])))
    stretch = min(abs(math.log(shape)) for shape in shapes)
    return 0.0 if stretch < 0.005 else min(2.5 + stretch, 5.0)


def _is_in_degrees(ref: Georeference) -> bool:
    return bool(ref.crs and ref.crs.unit and ref.crs.unit.same_as(DEGREE_UNIT))


def pixel_metres(ref: Georeference) -> float:
    unit = ref.crs.unit if ref.crs else None
    in_metres = unit.size if unit and unit.kind == "length" else _METRES_PER_DEGREE
    return pixel_size(ref) * in_metres


def _confused_crs(
    ref: Georeference, crs: Crs, kinds: Collection[Kind], near: Point | None
) -> Iterator[Explanation]:
    def assigning(kind: Kind, mistake: str, right: int | str, odds: float) -> Explanation:
        return Explanation(
            kind, mistake, assigning_to(right, ref), ref.with_crs(right), odds, right
        )

    if (found := misfit(ref)) and found.symptom is Symptom.LOOKS_LIKE_DEGREES:
        record = registry.crs(meaning.stated_code(crs.keys))
        base = record.base if record and record.base else crs.keys.code(Key.GeodeticCRS)
        code = base if base and registry.crs(base) else 4326
        yield assigning(Kind.DEGREES_AS_METRES, "the coordinates are degrees", code, 3)
    if crs.epsg is None or crs.unit is None or (centre := centre_of(ref)) is None:
        return
    if across := relatives.other_hemisphere(crs.epsg):
        yield assigning(Kind.OTHER_HEMISPHERE, "the CRS names the wrong hemisphere", across, 0)
    for zone in relatives.next_zones(crs.epsg) if Kind.NEXT_ZONE in kinds else ():
        yield assigning(Kind.NEXT_ZONE, "the CRS names the zone next to the right one", zone, 0)
    mistake = "feet, not metres" if crs.unit.size == 1 else "metres, not feet"
    for twin in relatives.in_other_unit(crs, centre, near) if Kind.OTHER_UNIT in kinds else ():
        kind, odds = (
            (Kind.OTHER_UNIT, 0.5) if isinstance(twin, int) else (Kind.UNREGISTERED_UNIT, -2)
        )
        if kind in kinds:
            yield assigning(kind, f"the coordinates are in {mistake}", twin, odds)


def centres_as_corners(ref: Georeference) -> Explanation | None:
    """Explain a global grid that is half a cell out because its edges are its cells' centres."""
    t, bounds = ref.transform, ref.bounds
    if t is None or bounds is None or t.b or t.d or not _is_in_degrees(ref):
        return None
    if min(ref.width, ref.height) < 3 or max(-bounds[1], bounds[3]) > 135:
        return None
    mistake = "the centres of the outer cells were stored as the image's corners"
    left, bottom, right, top = bounds
    hair = abs(t.e) / 1000
    # The first centre as the origin: the grid passes a pole, and half a cell makes it symmetric.
    if 90 + hair < max(top, -bottom) < 90 + abs(t.e) + hair and abs(top + bottom - t.e) < hair:
        is_alike = abs(abs(math.remainder(t.c / t.a, 1)) - abs(math.remainder(t.f / t.e, 1))) < 0.01
        origin = round(t.c - is_alike * t.a / 2, 12), round(t.f - t.e / 2, 12)
        new = ref.with_transform(geometry.with_origin(t, origin))
        return Explanation(Kind.CENTRES_AS_CORNERS, mistake, Edit.of("set", origin=origin), new, 4)
    # The outer centres as the bounds: square cells go round the globe once their rims are added.
    step = 360 / ref.width
    spans = (right - left) / (ref.width - 1), (top - bottom) / (ref.height - 1)
    if all(math.isclose(span, step, rel_tol=1e-6) for span in spans):
        a, e = math.copysign(step, t.a), math.copysign(step, t.e)
        widened = Affine(a, 0, round(t.c - a / 2, 12), 0, e, round(t.f - e / 2, 12))
        return _placing(ref, Kind.CENTRES_AS_CORNERS, mistake, widened, 4)
    return None
