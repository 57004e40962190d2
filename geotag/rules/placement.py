"""Rules about the four placement tags."""

import math
from collections.abc import Iterator
from dataclasses import replace

from geotag.model import geometry
from geotag.model.control_points import GDAL_POINT_LIMIT
from geotag.model.forms import AFFINE_LAST_ROW, Form
from geotag.model.normalize import (
    Reading,
    matrix_degeneracy,
    read_matrix,
    read_tiepoints,
    scale_matrix,
    stored_matrix,
)
from geotag.model.page import Page
from geotag.model.store import with_placement
from geotag.model.tags import GeoTag, RawTags
from geotag.model.wording import describe_distance, describe_point
from geotag.rules.base import Problem, Repair, Rule, Severity, on_tags
from geotag.text.wording import count_of
from geotag.tiff.fields import Field, FieldType, type_name

_PLAIN_NUMBERS = 1e30  # no product of such numbers overflows

MISSING = Rule(
    "placement-missing",
    Severity.ERROR,
    "There is no tiepoint and no matrix.",
    "No reader can place the image from its tags.",
    "Georeference it with geotag set, import, copy or place; geotag identify helps with its CRS.",
    ("1.2",),
)
TYPE = Rule(
    "placement-type",
    Severity.ERROR,
    "A placement tag is not of type DOUBLE.",
    "GDAL and libgeotiff convert numbers of another type; other readers may misread them.",
    "fix stores the same numbers as DOUBLE; a tag that holds no numbers needs geotag set.",
    ("9.2", "10.2", "11.2"),
)
COUNT = Rule(
    "placement-count",
    Severity.ERROR,
    "A placement tag has the wrong number of values.",
    "Readers ignore a tag with too few values, or fail on it.",
    "fix completes or trims a tag whose meaning is clear; the others need geotag set.",
    ("9.3", "10.3", "11.3"),
)
CONFLICT = Rule(
    "transform-conflict",
    Severity.ERROR,
    "The matrix and the pixel scale are both present.",
    "GDAL uses the scale, libgeotiff the matrix.",
    "fix drops one if they agree or the scale has no tiepoint; else --prefer tiepoint or matrix.",
    ("1.2",),
)
DEGENERATE = Rule(
    "transform-degenerate",
    Severity.ERROR,
    "The transform is zero, not finite, or singular.",
    "It gives the image no area on the map.",
    "Give a whole transform with geotag set.",
)
LAST_ROW = Rule(
    "matrix-last-row",
    Severity.ERROR,
    "The matrix's last row is not 0, 0, 0, 1.",
    "GDAL ignores the row; a reader that applies it gets another place, or none.",
    "fix mends a row of zeros; any other needs geotag set --matrix.",
)
LEGACY = Rule(
    "legacy-matrix",
    Severity.WARNING,
    "Tag 33920 holds the 16-value matrix of revision 0.2.",
    "GDAL and libgeotiff ignore that tag.",
    "fix moves it to tag 34264, or drops it where a current tag places the image.",
)
INTERGRAPH = Rule(
    "intergraph-matrix",
    Severity.NOTE,
    "Tag 33920 holds Intergraph's own 17 values.",
    "They are not georeferencing.",
    "geotag never reads or alters them.",
)
NEGATIVE_Y = Rule(
    "scale-y-negative",
    Severity.WARNING,
    "The Y scale is negative.",
    "The standard and libgeotiff read it as south-up, GDAL as north-up.",
    "Choose with fix --prefer north-up or south-up.",
    ("10.4", "10.5"),
)
TIEPOINTS = Rule(
    "tiepoints-disagree",
    Severity.WARNING,
    "Further tiepoints contradict the scale or the matrix.",
    "Readers use the transform and hide those tiepoints.",
    "Judge them with geotag fit, then keep one reading with fit --write or set.",
)
POINTS_ONLY = Rule(
    "control-points-only",
    Severity.NOTE,
    "The image has control points and no transform.",
    "That is not baseline GeoTIFF, and many readers cannot place it.",
    "Make a transform with geotag fit --write, or a new image with geotag rectify.",
)
RPC_ONLY = Rule(
    "rpc-only",
    Severity.NOTE,
    "The image is placed by RPCs alone.",
    "That is not GeoTIFF: programs must orthorectify it to show it in place.",
    "Nothing needs doing; geotag locate works with it.",
)
POINT_LIMIT = Rule(
    "too-many-tiepoints",
    Severity.WARNING,
    f"There are more than {GDAL_POINT_LIMIT:,} tiepoints.",
    "GDAL and libgeotiff ignore the whole tag.",
    "Store fewer points, or use geotag rectify.",
)
OVERVIEW = Rule(
    "overview-disagrees",
    Severity.WARNING,
    "An overview or mask has georeferencing of its own that differs from the image's.",
    "A reader that uses it shows the image elsewhere when zoomed out.",
    "fix --prefer image makes the overviews follow the image.",
)
RULES = (
    *(MISSING, TYPE, COUNT, CONFLICT, DEGENERATE, LAST_ROW, LEGACY, INTERGRAPH, NEGATIVE_Y),
    *(TIEPOINTS, POINTS_ONLY, RPC_ONLY, POINT_LIMIT, OVERVIEW),
)

_TIEPOINT_TOLERANCE_PIXELS = 0.1
# The field of RawTags, the tag, and its class of requirements.
_STORED = (
    ("tiepoints", GeoTag.ModelTiepointTag, 9),
    ("scale", GeoTag.ModelPixelScaleTag, 10),
    ("matrix", GeoTag.ModelTransformationTag, 11),
)


def _setting(**fields: Field | None) -> Repair:
    return on_tags(lambda tags: RawTags(**(tags._asdict() | fields)))


def _is_plain(page: Page) -> bool:
    """One sound tiepoint and a scale, as in nearly every file, leave no rule anything to find."""
    tags = page.tags
    scale, tiepoints = tags.scale, tags.tiepoints
    if not (scale and tiepoints) or tags.legacy or tags.matrix:
        return False
    return (
        scale[:2] + tiepoints[:2] == (FieldType.DOUBLE, 3, FieldType.DOUBLE, 6)
        and page.ref.form == Form.TIEPOINT_SCALE
        and not page.ref.doubt
        and math.hypot(*scale.numbers(), *tiepoints.numbers()) < _PLAIN_NUMBERS
        and not any(each.tags.is_georeferenced for each in page.overviews)
    )


def check(page: Page, *, has_rpc: bool = False) -> Iterator[Problem]:
    tags, ref = page.tags, page.ref
    if _is_plain(page):
        return
    if tags.legacy and tags.legacy.value_count == 17:
        yield Problem(INTERGRAPH, "tag 33920 holds Intergraph's 17 values")
    explained = False
    for problem in (*_storage(tags), *_degeneracy(tags)):
        explained = explained or problem.repair is None
        yield problem
    if tags.legacy_matrix:
        yield _legacy(page)
    elif not ref.is_placed and not explained and not tags.unreadable():
        by_rpc = (has_rpc or ref.rpc) and not tags.scale
        yield Problem(RPC_ONLY, "the image has RPCs and no transform") if by_rpc else _missing(tags)
    if tags.scale and tags.matrix:
        yield _conflict(page)
    elif ref.transform is not None and ref.form == Form.TIEPOINT_SCALE and ref.transform.e > 0:
        yield _negative_y(page)
    matrix = stored_matrix(tags.matrix)
    if matrix and not matrix_degeneracy(matrix) and tuple(matrix[12:]) != AFFINE_LAST_ROW:
        mended = Field.doubles((*matrix[:12], *AFFINE_LAST_ROW))
        what = "the matrix's last row is " + ", ".join(f"{value:g}" for value in matrix[12:])
        repair = None if any(matrix[12:]) else _setting(matrix=mended)
        yield Problem(LAST_ROW, what, repair=repair, harmless=bool(repair))
    if not explained:
        yield from _tiepoints(page)
    for overview in page.overviews:
        if how := page.disagreement(overview):
            what = f"the {overview.width} x {overview.height} overview {how}"
            yield Problem(OVERVIEW, what, choices={"image": Page.with_overviews_updated})
            break


def _storage(tags: RawTags) -> Iterator[Problem]:
    for name, tag, group in _STORED:
        value: Field | None = getattr(tags, name)
        if value is None or not value.readable:
            continue
        count = value.value_count
        right_count = {9: count > 0 and count % 6 == 0, 10: count == 3, 11: count == 16}[group]
        if value.type == FieldType.DOUBLE and right_count:
            continue
        numbers = value.numbers()
        if value.type != FieldType.DOUBLE:
            repair = _setting(**{name: Field.doubles(numbers)}) if numbers else None
            what = f"{tag.name} is {type_name(value.type)}, not DOUBLE"
            yield Problem(TYPE, what, f"{group}.2", repair, harmless=bool(repair) and right_count)
        if not right_count and (numbers or not count):
            kept = {9: numbers[: count - count % 6], 10: (*numbers, 0.0)[:3] * (count > 1), 11: ()}
            repair = _setting(**{name: Field.doubles(kept[group])}) if kept[group] else None
            wanted = {9: "a multiple of 6", 10: "3", 11: "16"}[group]
            what = f"{tag.name} has {count_of(count, 'value')}, not {wanted}"
            has_spare = bool(repair) and len(kept[group]) < count
            yield Problem(COUNT, what, f"{group}.3", repair, harmless=has_spare)


def _degeneracy(tags: RawTags) -> Iterator[Problem]:
    if tags.scale and tags.matrix and _either_is_usable(tags):
        return  # the conflict's finding covers the unusable one
    # The legacy matrix counts only where no current tag could place the image.
    current = tags.matrix or (None if tags.scale and tags.tiepoints else tags.legacy)
    for name, matrix in (("pixel scale", scale_matrix(tags)), ("matrix", stored_matrix(current))):
        if matrix and (reason := matrix_degeneracy(matrix)):
            yield Problem(DEGENERATE, f"the transform from the {name} {reason}")
            return
        if matrix and not math.isfinite(sum(matrix[:12])):
            yield Problem(DEGENERATE, f"a Z term of the {name} is not finite")
            return
    if tags.tiepoints and not all(map(math.isfinite, tags.tiepoints.numbers())):
        yield Problem(DEGENERATE, "a tiepoint has a value that is not finite")


def _either_is_usable(tags: RawTags) -> bool:
    matrices = (scale_matrix(tags), stored_matrix(tags.matrix))
    return any(matrix and not matrix_degeneracy(matrix) for matrix in matrices)


def _missing(tags: RawTags) -> Problem:
    if tags.scale:
        what = "there is a pixel scale but no tiepoint to anchor it"
    elif tags.is_georeferenced:
        what = "there is no tiepoint and no matrix"
    else:
        what = "the file has no georeferencing"
    return Problem(MISSING, what)


def _legacy(page: Page) -> Problem:
    tags, ref = page.tags, page.ref
    if ref.form != Form.LEGACY_MATRIX or tags.legacy is None:
        repair = _setting(legacy=None) if ref.transform is not None else None
        return Problem(LEGACY, "tag 33920 holds an outdated matrix", repair=repair)
    moved = _setting(legacy=None, scale=None, matrix=Field.doubles(tags.legacy.numbers()))
    return Problem(LEGACY, "the image is placed only by the outdated tag 33920", repair=moved)


def _conflict(page: Page) -> Problem:
    tags, ref = page.tags, page.ref
    by_scale = read_matrix(scale_matrix(tags), ref.raster_type)
    by_matrix = read_matrix(stored_matrix(tags.matrix), ref.raster_type)
    keep_scale = _setting(matrix=None)
    several = tags.tiepoints and tags.tiepoints.value_count > 6 and by_scale is None
    keep_matrix = _setting(scale=None, tiepoints=tags.tiepoints if several else None)
    if by_scale is None or by_matrix is None:
        if by_matrix and not tags.tiepoints:
            what = "there is a matrix, and also a pixel scale with no tiepoint"
            cost = "GDAL then finds no transform at all."
            return Problem(CONFLICT, what, repair=keep_matrix, cost=cost)
        choices = (
            {"matrix": keep_matrix} if by_matrix else {"tiepoint": keep_scale} if by_scale else {}
        )
        unusable = "pixel scale" if by_matrix else "matrix"
        what = f"there is a matrix and a pixel scale, and the {unusable} is unusable"
        return Problem(CONFLICT, what, choices=choices)
    both = {"tiepoint": keep_scale, "matrix": keep_matrix}
    if not geometry.same_placement(by_scale.transform, by_matrix.transform, ref.width, ref.height):
        return Problem(CONFLICT, _two_readings(page, by_scale, by_matrix), choices=both)
    what = "the matrix and the pixel scale are both present, and agree"
    if by_scale.z == by_matrix.z or not any(by_matrix.z):
        return Problem(CONFLICT, what, repair=keep_scale, harmless=by_scale.transform.e < 0)
    if not any(by_scale.z):
        return Problem(CONFLICT, what, repair=keep_matrix)
    return Problem(CONFLICT, f"{what} except on heights", choices=both)


def _two_readings(page: Page, by_scale: Reading, by_matrix: Reading) -> str:
    pixels = geometry.corner_pixels(page.width, page.height)
    shift = geometry.largest_shift(by_scale.transform, by_matrix.transform, pixels)
    first, second = (
        describe_point(geometry.to_map(reading.transform, page.width / 2, page.height / 2))
        for reading in (by_scale, by_matrix)
    )
    return (
        "the matrix and the pixel scale give positions up to "
        f"{describe_distance(shift.map_units, page.ref.crs)} apart: the image's centre is at "
        f"{first} by the tiepoint and at {second} by the matrix"
    )


def _negative_y(page: Page) -> Problem:
    ref = page.ref
    sx, sy, *rest = page.tags.scale.numbers() if page.tags.scale else ()
    positive = Field.doubles((sx, -sy, *rest))
    north_up = replace(page, tags=page.tags._replace(scale=positive)).ref
    shift = ref.map_shift_to(north_up)
    ranges = (
        f"{r.bounds[1]:.12g} to {r.bounds[3]:.12g}" if r.bounds else "?" for r in (ref, north_up)
    )
    what = (
        "the Y scale is negative, so y runs from {} if the image is south-up and from {} if it is "
        "north-up, up to {} apart"
    ).format(*ranges, describe_distance(shift.map_units if shift else 0, ref.crs))
    as_matrix = replace(ref, form=Form.MATRIX, doubt=None)
    choices = {
        "north-up": _setting(scale=positive),
        "south-up": on_tags(lambda tags: with_placement(tags, as_matrix)),
    }
    return Problem(NEGATIVE_Y, what, "10.5", choices=choices)


def _tiepoints(page: Page) -> Iterator[Problem]:
    tags, ref = page.tags, page.ref
    count = tags.tiepoints.value_count // 6 if tags.tiepoints and tags.tiepoints.readable else 0
    if count > GDAL_POINT_LIMIT:
        yield Problem(POINT_LIMIT, f"there are {count:,} tiepoints")
    if ref.control_points and not tags.scale:
        yield Problem(POINTS_ONLY, f"the image has {count_of(count, 'control point')} only")
    elif ref.transform is not None and not ref.doubt and count > (ref.form == Form.TIEPOINT_SCALE):
        points = ref.with_control_points(read_tiepoints(tags, ref.raster_type))
        shift = ref.map_shift_to(points)
        if shift and shift.pixels > _TIEPOINT_TOLERANCE_PIXELS:
            distance = describe_distance(shift.map_units, ref.crs)
            yield Problem(TIEPOINTS, f"a tiepoint lies {distance} from where the transform puts it")
