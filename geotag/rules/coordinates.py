"""Rules about coordinates that are implausible for their CRS."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from geotag.crs import meaning, registry
from geotag.crs.registry import DEGREE_IN_RADIANS, Area
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.names import Key
from geotag.model.control_points import rough_transform
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.wording import describe_point
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.crs_cures import assigning, crs_problem
from geotag.rules.suggestion import Edit
from geotag.text.wording import describe_metres

OUTSIDE = Rule(
    "outside-crs-area",
    Severity.WARNING,
    "The coordinates are implausible for the CRS: wrong units, swapped axes, or far from its area.",
    "The image lands in the wrong place, or nowhere.",
    "Find the right CRS with geotag identify, and assign it or the position with geotag set.",
)
LONGITUDE = Rule(
    "longitude-range",
    Severity.WARNING,
    "Longitudes run from 0 to 360.",
    "Most maps end at 180, so the part beyond is not drawn or lies beside the world.",
    "An image wholly past 180 needs adjust --translate -360 0; others need their pixels rolled.",
)
RULES = (OUTSIDE, LONGITUDE)

# National mosaics in one UTM zone reach some 1,000 km past it.
_FAR_METRES = 1_500_000
_METRES_PER_DEGREE = 111_195
# A scene across the antimeridian has to pass 180, but not by this much.
_CROSSING_LIMIT = 200
_FINEST_PLAUSIBLE_METRES = 0.002
_NORTHERN_UTM = range(32601, 32661)

Box = tuple[float, float, float, float]


def check(ref: Georeference) -> Iterator[Problem]:
    crs, box = ref.crs, _box(ref := ref.unwrapped())
    unit = crs.unit if crs else None
    if crs is None or unit is None or box is None or ref.doubt:
        return
    if unit.kind == "angle":
        problem = _geographic(ref, crs, box, unit.size / DEGREE_IN_RADIANS)
    else:
        problem = _projected(ref, crs, box, unit.size)
    if problem:
        yield problem


def _box(ref: Georeference) -> Box | None:
    if not ref.control_points:
        return ref.bounds
    xs, ys = [p.x for p in ref.control_points], [p.y for p in ref.control_points]
    return min(xs), min(ys), max(xs), max(ys)


def _pixel_size(ref: Georeference) -> float:
    transform = ref.transform or rough_transform(ref.control_points)
    if transform is None:
        return 0.0
    return max(math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e))


def _swapped(box: Box) -> Box:
    return box[1], box[0], box[3], box[2]


def _fits_degrees(box: Box, margin: float) -> bool:
    west, south, east, north = box
    return max(-west, east) <= 360 + margin and max(-south, north) <= 90 + margin


def _swap_problem(crs: Crs, why: str = "only the other way round") -> Problem:
    return Problem(OUTSIDE, f"x and y look swapped: they fit {crs} {why}", cures=_unswapped)


def _unswapped(page: Page) -> Iterator[Edit]:
    ref = page.ref
    if (t := ref.transform) is None or ref.bounds is None:
        points = tuple((*p[:2], p.y, p.x) for p in ref.control_points)
        yield from (
            [Edit.of("set", tiepoints=points)]
            if len(points) <= 20 and not any(p.z for p in ref.control_points)
            else []
        )
        return
    if t.b or t.d or t.a < 0 or t.e > 0:
        yield Edit.of("set", geotransform=(t.f, t.d, t.e, t.c, t.a, t.b))
        return
    edits = [Edit.of("set", bounds=_swapped(ref.bounds)), Edit.of("set", origin=(t.f, t.c))]
    # Swapped bounds would not have given an oblong image square pixels; a swapped origin would.
    by_origin = ref.width != ref.height and math.isclose(t.a, -t.e, rel_tol=1e-6)
    yield from reversed(edits) if by_origin else edits


def _is_sliver_at_pole(ref: Georeference, box: Box) -> bool:
    """A sheet this near a pole is metres wide. Tiles of a global grid are on whole degrees."""
    west, south, east, north = box
    near_pole = min(abs(south), abs(north)) > 88 and south * north > 0 and east - west < 2
    on_grid = all(abs(edge - round(edge)) <= _pixel_size(ref) for edge in box)
    return near_pole and not on_grid and max(-west, east) < 80


def _geographic(ref: Georeference, crs: Crs, box: Box, degrees: float) -> Problem | None:
    west, south, east, north = (edge * degrees for edge in box)
    scaled = west, south, east, north
    pixel = _pixel_size(ref) * degrees
    margin = max(min(pixel, 10), min(pixel / 2, 45)) + 1e-6
    if not _fits_degrees(scaled, margin):
        # A global grid that overshoots a pole is neither swapped nor in metres.
        if _fits_degrees(_swapped(scaled), margin) and (
            not _fits_degrees((west, north, west, north), 10) or north - south > east - west > 90
        ):
            return _swap_problem(crs)
        corner = describe_point((box[0], box[3]))
        if max(map(abs, scaled)) > 720:
            what = f"coordinates such as {corner} look like metres or feet, but {crs} is in degrees"
            return crs_problem(OUTSIDE, what)
        what = (
            f"the image spans {describe_point(box[:2])} to {describe_point(box[2:])}, off the globe"
        )
        return Problem(OUTSIDE, what)
    if west >= 180 - margin and east > 180 + margin:
        what = f"longitudes run from {west:.6g} to {east:.6g}"
        turn = Edit.of("adjust", translate=(round(-360 / degrees, 9), 0))
        return Problem(LONGITUDE, what, cures=lambda _: [turn])
    if east > max(_CROSSING_LIMIT, 180 + margin):
        return Problem(LONGITUDE, f"longitudes run from {west:.6g} to {east:.6g}")
    if _is_sliver_at_pole(ref, scaled):
        return _swap_problem(crs, "as they stand only as a sliver beside the pole")
    return _far_from_area(ref, crs, box)


def _projected(ref: Georeference, crs: Crs, box: Box, metres: float) -> Problem | None:
    pixel = _pixel_size(ref)
    if _fits_degrees(box, min(pixel, 1)) and pixel:
        areas = _areas(crs)
        whole_world = any(a.east - a.west == 360 and a.south < 0 < a.north for a in areas)
        at_home = not areas or (not whole_world and _near_area_box(crs, box))
        if pixel * metres < _FINEST_PLAUSIBLE_METRES or (not at_home and pixel < 1):
            record = registry.crs(meaning.stated_code(crs.keys))
            what = f"coordinates such as {describe_point((box[0], box[3]))} look like degrees, "
            base = record.base if record and record.base else crs.keys.code(Key.GeodeticCRS)
            code = base if base and registry.crs(base) else 4326
            what += f"but {crs} is projected"
            return crs_problem(OUTSIDE, what, cures=lambda page: [assigning(code, page)])
    return None if _near_area_box(crs, box) else _far_from_area(ref, crs, box)


def _areas(crs: Crs) -> tuple[Area, ...]:
    # Where keys override the code, that finding already explains a stray position.
    record = registry.crs(crs.epsg)
    usable = crs.epsg and record and record.kind != registry.GEOCENTRIC
    return registry.areas(crs.epsg) if crs.epsg and usable else ()


def _near_area_box(crs: Crs, box: Box) -> bool:
    """The quick test, with no projection for each file."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    return any(a[0] <= x <= a[2] and a[1] <= y <= a[3] for a in _area_boxes(crs))


def _grid(box: Box, steps: int) -> list[Point]:
    shares = [step / steps for step in range(steps + 1)]
    width, height = box[2] - box[0], box[3] - box[1]
    return [(box[0] + width * i, box[1] + height * j) for i in shares for j in shares]


def _unwrapped(area: Area) -> Box:
    return area.west, area.south, area.east + (360 if area.east < area.west else 0), area.north


@lru_cache(maxsize=256)
def _area_boxes(crs: Crs) -> tuple[Box, ...]:
    boxes = []
    for area in _areas(crs):
        try:
            points = crs.lonlat(own_datum=True).to_map(_grid(_unwrapped(area), 8))
        except CrsError:
            continue
        if finite := [point for point in points if math.isfinite(point[0] + point[1])]:
            xs, ys = zip(*finite, strict=True)
            boxes.append((min(xs), min(ys), max(xs), max(ys)))
    return tuple(boxes)


def _gap_metres(areas: Sequence[Area], point: Point) -> float:
    longitude, latitude = point
    if not math.isfinite(longitude + latitude):
        return math.inf
    gaps = []
    for area in areas:
        west, south, east, north = _unwrapped(area)
        past_west = (longitude - west) % 360
        across = max(0.0, min(past_west - (east - west), 360 - past_west))
        along = max(0.0, south - latitude, latitude - north)
        gaps.append(math.hypot(across * math.cos(math.radians(latitude)), along))
    return min(gaps) * _METRES_PER_DEGREE


def _distance_from_area(crs: Crs, areas: Sequence[Area], box: Box) -> float:
    points = _grid(box, 4)
    if not (crs.unit and crs.unit.name == "degree"):
        if any(
            box[0] <= a[2] and a[0] <= box[2] and box[1] <= a[3] and a[1] <= box[3]
            for a in _area_boxes(crs)
        ):
            return 0.0
        points = crs.lonlat(own_datum=True).from_map(points)
    elif any(box[0] <= a.west <= box[2] and box[1] <= a.south <= box[3] for a in areas):
        return 0.0
    return min(_gap_metres(areas, point) for point in points)


def _far_from_area(ref: Georeference, crs: Crs, box: Box) -> Problem | None:
    areas = _areas(crs)
    if not areas or (
        areas[0][:4] == (-180, -90, 180, 90) and crs.unit and crs.unit.kind == "angle"
    ):
        return None
    if crs.epsg in _NORTHERN_UTM and box[3] < 0 and box[1] > -9_200_000:
        areas = (areas[0]._replace(south=-84),)  # Landsat uses these zones in the south too
    try:
        distance = _distance_from_area(crs, areas, box)
        if distance <= _FAR_METRES:
            return None
        if _distance_from_area(crs, areas, _swapped(box)) == 0:
            return _swap_problem(crs)
    except CrsError:
        return None
    where = f"lies {describe_metres(distance)} outside" if distance < math.inf else "is nowhere in"
    return crs_problem(OUTSIDE, f"the image {where} the area of use of {crs}")
