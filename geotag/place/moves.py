"""Turns a drag on the map into a new transform, and says how far the image has moved."""

import cmath
import math

from affine import Affine

from geotag.crs.value import Crs
from geotag.crs.wgs84 import metres_between
from geotag.errors import InvalidValueError
from geotag.model.geometry import Point, corner_pixels, terms, to_map
from geotag.model.georeference import Georeference
from geotag.place.overlay import Overlay
from geotag.text.wording import describe_metres


def dragged(overlay: Overlay, handle: str | int, start: Point, end: Point) -> Georeference:
    """Return the image after a drag from `start` to `end`, both in longitude and latitude.

    The `handle` "image" moves it, and "turn" turns it about its centre. The number of a corner,
    clockwise from 0, scales it about the opposite corner.
    """
    ref, squeeze = overlay.ref, _squeeze(overlay)
    first, last = (complex(x * squeeze, y) for x, y in overlay.to_map([start, end]))
    if not cmath.isfinite(first + last):
        raise InvalidValueError(f"that place has no coordinates in {ref.crs}")
    if handle == "image":
        return ref.translated((last - first).real / squeeze, (last - first).imag)
    pixel = (ref.width / 2, ref.height / 2)
    if handle != "turn":
        pixel = corner_pixels(ref.width, ref.height)[(int(handle) + 2) % 4]
    x, y = to_map(overlay.transform, *pixel)
    arm = first - complex(x * squeeze, y)
    ratio = (arm + last - first) / arm if arm else 1
    if handle != "turn":
        return ref.scaled(max(ratio.real, 0.01), about=(x, y))
    square = ref.with_transform(Affine.scale(squeeze, 1) * overlay.transform)
    turned = square.rotated(-math.degrees(cmath.phase(ratio))).require_transform()
    return ref.with_transform(Affine.scale(1 / squeeze, 1) * turned)


def _squeeze(overlay: Overlay) -> float:
    """A degree of longitude is shorter than one of latitude, so a plain turn would shear."""
    unit = overlay.ref.require_crs().unit
    is_angle = unit and unit.kind == "angle"
    return max(0.01, math.cos(math.radians(overlay.centre[1]))) if is_angle else 1.0


def dropped(size: tuple[int, int], crs: Crs, centre: Point, edge: Point) -> Georeference:
    """Return an image that lies north-up around `centre`, and reaches as far out as `edge`."""
    middle, rim = crs.lonlat().to_map([centre, edge])
    is_angle = crs.unit and crs.unit.kind == "angle"
    squeeze = max(0.01, math.cos(math.radians(centre[1]))) if is_angle else 1.0
    down = 2 * math.hypot((rim[0] - middle[0]) * squeeze, rim[1] - middle[1]) / max(size)
    if not 0 < down < math.inf:
        raise InvalidValueError(f"this part of the map has no coordinates in {crs}")
    across = down / squeeze
    left, top = middle[0] - across * size[0] / 2, middle[1] + down * size[1] / 2
    return Georeference(*size, crs=crs).with_transform(Affine(across, 0, left, 0, -down, top))


def describe_move(old: Overlay, new: Overlay) -> dict[str, str]:
    """Say how far the centre has moved on the ground, and how the image was turned and scaled."""
    (lon, lat), (new_lon, new_lat) = old.centre, new.centre
    legs = (
        (metres_between((lon, lat), (new_lon, lat)), "east", "west", new_lon - lon),
        (metres_between((lon, lat), (lon, new_lat)), "north", "south", new_lat - lat),
    )
    parts = [
        f"{describe_metres(metres)} {forth if math.remainder(sign, 360) > 0 else back}"
        for metres, forth, back, sign in legs
        if metres > 0.0005
    ]
    found = {"Moved on the ground": ", ".join(parts) or "0 m"}
    if old.ref.crs == new.ref.crs:
        before, after = (terms(each.transform) for each in (old, new))
        squeeze = _squeeze(new)
        ratio = complex(after[0] * squeeze, after[3]) / complex(before[0] * squeeze, before[3])
        turn = round(-math.degrees(cmath.phase(ratio)), 3)
        found["Turned"] = (
            f"{abs(turn):g}°" + (turn > 0) * " clockwise" + (turn < 0) * " anticlockwise"
        )
        found["Scaled"] = f"{round(100 * abs(ratio), 3):g}%"
    return found
