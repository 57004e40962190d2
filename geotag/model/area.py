"""Whether an image's coordinates are plausible for its CRS. Rules and edits both ask here."""

import math
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from geotag.crs import registry, usage, wgs84
from geotag.crs.registry import DEGREE_IN_RADIANS, Area
from geotag.crs.value import Crs, cached_by_keys, same_keys
from geotag.errors import CrsError
from geotag.keys.values import GeoKeys
from geotag.model.control_points import rough_transform
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.wording import FAR_MOVE_METRES, describe_point
from geotag.text.wording import describe_metres

# National mosaics in one UTM zone reach some 1,000 km past it.
FAR_OUTSIDE_METRES = 1_500_000
# An edit that newly puts an image this far outside is warned of, though a file that lies so is not.
_NEWLY_OUTSIDE_METRES, _NEWLY_OUTSIDE_ZONE_METRES = 200_000, 700_000
_FINEST_PLAUSIBLE_METRES = 0.002

Box = tuple[float, float, float, float]


class Symptom(Enum):
    OFF_THE_GLOBE = auto()
    LOOKS_PROJECTED = auto()
    LOOKS_LIKE_DEGREES = auto()
    OUTSIDE_AREA = auto()


class Misfit(NamedTuple):
    """How an image's coordinates do not fit its CRS, and the same in words."""

    symptom: Symptom
    what: str


def misfit(
    ref: Georeference, tolerated_metres: float = FAR_OUTSIDE_METRES, box: Box | None = None
) -> Misfit | None:
    """Return what is implausible about the coordinates, or None if nothing is or none can tell.

    A caller that already has `box_of(ref)` may pass it.
    """
    crs, box = ref.crs, box or box_of(ref)
    if crs is None or crs.unit is None or box is None or ref.doubt:
        return None
    corner = box[0], box[3]
    if crs.unit.kind == "angle":
        degrees = crs.unit.size / DEGREE_IN_RADIANS
        west, south, east, north = (edge * degrees for edge in box)
        scaled = west, south, east, north
        if not (fits_degrees(scaled) or fits_degrees(scaled, rim(pixel_size(ref) * degrees))):
            if max(-west, -south, east, north) > 720:
                what = f"coordinates such as {describe_point(corner)} look like metres or feet"
                return Misfit(Symptom.LOOKS_PROJECTED, f"{what}, but {crs} is in degrees")
            span = f"{describe_point(box[:2])} to {describe_point(box[2:])}"
            return Misfit(Symptom.OFF_THE_GLOBE, f"the image spans {span}, which is off the globe")
    elif _looks_like_degrees(ref, crs, box, crs.unit.size):
        what = f"coordinates such as {describe_point(corner)} look like degrees"
        return Misfit(Symptom.LOOKS_LIKE_DEGREES, f"{what}, but {crs} is projected")
    if (distance := metres_outside(crs, box)) <= tolerated_metres:
        return None
    where = f"lies {describe_metres(distance)} outside" if distance < math.inf else "is nowhere in"
    return Misfit(Symptom.OUTSIDE_AREA, f"the image {where} the area of use of {crs}")


def area_warning(ref: Georeference, before: Georeference | None = None) -> str | None:
    """Return the warning for an edit or a new file whose result does not fit its CRS, if any.

    Args:
        ref: The result.
        before: The image before the edit. If the edit left its place alone, there is no warning.
    """
    if ref.crs is None or (before and _same_placement(before, ref)):
        return None
    box = box_of(ref)
    found = _moved_to_degrees(ref.crs, box, before) or misfit(ref, _NEWLY_OUTSIDE_METRES, box)
    if found is None:
        return None
    if found.symptom is Symptom.OUTSIDE_AREA and not misfit(ref):
        limit = _NEWLY_OUTSIDE_ZONE_METRES if usage.is_utm(ref.crs.epsg) else _NEWLY_OUTSIDE_METRES
        was_outside = before and same_keys(before.crs, ref.crs)
        if not misfit(ref, limit) or (before and was_outside and misfit(before, limit)):
            return None
    if found.symptom is Symptom.LOOKS_LIKE_DEGREES:
        return (
            f"{found.what}, so the image is probably in the wrong place. If you gave points as "
            "longitude and latitude, give them again and name their CRS with --points-crs, such "
            "as EPSG:4326. If the image itself is a grid of degrees, name that CRS with --crs"
        )
    return (
        f"{found.what}, so the image is probably in the wrong place. Check the coordinates, their "
        "order (x or longitude comes first), their signs (west and south are negative) and the "
        "CRS; geotag validate looks for the cause"
    )


def _moved_to_degrees(crs: Crs, box: Box | None, before: Georeference | None) -> Misfit | None:
    """Detect an edit that takes an image from far away to the origin of its projected CRS.

    That happens when a landmark or an origin is given in degrees, and the pixel size stays.
    """
    if not (crs.unit and crs.unit.kind == "length" and box and before):
        return None
    if _units_from_degrees(box) > 0 or (was := box_of(before)) is None:
        return None
    if _units_from_degrees(was) * crs.unit.size < FAR_MOVE_METRES:
        return None
    what = f"the new coordinates are small enough to be degrees, but {crs} is projected"
    return Misfit(Symptom.LOOKS_LIKE_DEGREES, what)


def _units_from_degrees(box: Box) -> float:
    return max(box[0] - 180, -180 - box[2], box[1] - 90, -90 - box[3])


def _same_placement(old: Georeference, new: Georeference) -> bool:
    return (
        old.geotransform == new.geotransform
        and old.control_points == new.control_points
        and same_keys(old.crs, new.crs)
    )


def box_of(ref: Georeference) -> Box | None:
    """Return the left, bottom, right and top of the image, or of its control points."""
    if ref.control_points:
        points = ref.unwrapped().control_points
        xs, ys = [p.x for p in points], [p.y for p in points]
        return min(xs), min(ys), max(xs), max(ys)
    return ref.bounds


def pixel_size(ref: Georeference) -> float:
    """Return a pixel's longer side in map units, or 0 where that is unknown."""
    transform = ref.transform or rough_transform(ref.unwrapped().control_points)
    if transform is None:
        return 0.0
    return max(math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e))


def rim(pixel_degrees: float) -> float:
    """Return the degrees by which a global grid of cell centres may pass a pole or 180°."""
    return max(min(pixel_degrees, 10), min(pixel_degrees / 2, 45))


def fits_degrees(box: Box, margin: float = 0.0) -> bool:
    west, south, east, north = box
    return max(-west, east) <= 360 + margin + 1e-6 and max(-south, north) <= 90 + margin + 1e-6


def _looks_like_degrees(ref: Georeference, crs: Crs, box: Box, unit_metres: float) -> bool:
    if not (fits_degrees(box, 1) and (pixel := pixel_size(ref)) and fits_degrees(box, pixel)):
        return False
    areas = _areas(crs)
    whole_world = any(a.east - a.west == 360 and a.south < 0 < a.north for a in areas)
    at_home = not areas or (not whole_world and _centre_in_area_box(crs, box))
    return pixel * unit_metres < _FINEST_PLAUSIBLE_METRES or (not at_home and pixel < 1)


def metres_outside(crs: Crs, box: Box) -> float:
    """Return roughly how far a box of map coordinates lies outside the area of use of its CRS.

    It is 0 where the CRS has no registered area.
    """
    is_inside = crs.epsg == wgs84.DEGREES or _centre_in_area_box(crs, box)
    return 0.0 if is_inside else _metres_from_area(crs, box)


@cached_by_keys  # the search for a stray image's cause asks many times
def _metres_from_area(crs: Crs, box: Box) -> float:
    if not (areas := _areas(crs)):
        return 0.0
    points = _grid(box, 4)
    if not (crs.unit and crs.unit.name == "degree"):
        boxes = _area_boxes(crs.keys)
        if not boxes or any(
            box[0] <= a[2] and a[0] <= box[2] and box[1] <= a[3] and a[1] <= box[3] for a in boxes
        ):
            return 0.0
        points = crs.lonlat(own_datum=True).from_map(points)
    elif any(box[0] <= a.west <= box[2] and box[1] <= a.south <= box[3] for a in areas):
        return 0.0
    return min(usage.metres_from(areas, point) for point in points)


def _areas(crs: Crs) -> tuple[Area, ...]:
    # Where keys override the code there is none, and that finding explains a stray position.
    code = crs.epsg
    if code == wgs84.DEGREES:
        return ()
    record = registry.crs(code) if code else None
    return usage.areas_of(code) if code and record and record.kind != registry.GEOCENTRIC else ()


def _centre_in_area_box(crs: Crs, box: Box) -> bool:
    """The quick test, which needs no projection for each file."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    # A look into the registry would add a tenth to the time of the commonest edit.
    if wgs84.is_well_within_zone(crs.epsg, x, y):
        return True
    return any(a[0] <= x <= a[2] and a[1] <= y <= a[3] for a in _area_boxes(crs.keys))


def _grid(box: Box, steps: int) -> list[Point]:
    shares = [step / steps for step in range(steps + 1)]
    width, height = box[2] - box[0], box[3] - box[1]
    return [(box[0] + width * i, box[1] + height * j) for i in shares for j in shares]


@lru_cache(maxsize=256)
def _area_boxes(keys: GeoKeys) -> tuple[Box, ...]:
    """The areas of use, in map coordinates."""
    crs, boxes = Crs(keys), []
    for area in _areas(crs):
        degrees = area.west, area.south, area.west + usage.degrees_wide(area), area.north
        if crs.unit and crs.unit.name == "degree":
            boxes.append(degrees)
            continue
        try:
            points = crs.lonlat(own_datum=True).to_map(_grid(degrees, 8))
        except CrsError:
            continue
        if finite := [point for point in points if math.isfinite(point[0] + point[1])]:
            xs, ys = zip(*finite, strict=True)
            boxes.append((min(xs), min(ys), max(xs), max(ys)))
    return tuple(boxes)
