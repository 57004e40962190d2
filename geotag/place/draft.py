"""What the user has entered in the page: control points, a model and a CRS."""

import math
import re
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, Self

from geotag.crs.parse import parse_crs
from geotag.crs.value import Crs
from geotag.errors import CrsError, InvalidValueError
from geotag.model.control_points import MODELS
from geotag.model.geometry import Point
from geotag.text.angles import Angle, coordinate
from geotag.text.numbers import BadNumberError, parse_numbers

MOST_POINTS = 1000
# Degrees whose datum has not been asked for; degrees on WGS 84, or on the datum of the image's CRS;
# that CRS's own x and y; and the CRS that `other_crs` names.
TYPED_IN = ("degrees", "wgs84", "datum", "map", "other")
_NAMES_A_FILE = re.compile(
    r"(init|grids|file|model)\s*=(?!epsg:|esri:|@null\b(?!,))|PARAMETERFILE", re.IGNORECASE
)


@dataclass(frozen=True)
class Pick:
    """A control point, which may still lack its pixel or its coordinates.

    `system` names the CRS of `x` and `y`: "map-click", or a key of the CRSs of loaded points.
    It is None where they were typed, and so are in the draft's `typed_in`.
    """

    number: int
    pixel: Point | None = None
    x: str = ""
    y: str = ""
    system: str | None = None
    z: float = 0.0
    name: str = ""
    enabled: bool = True

    @classmethod
    def from_json(cls, given: dict[str, Any]) -> Self:
        pixel, system = given.get("pixel"), given.get("system")
        return cls(
            int(given["number"]),
            None if pixel is None else pair(pixel),
            str(given.get("x", "")),
            str(given.get("y", "")),
            None if system is None else str(system),
            pair((given.get("z", 0), 0))[0],
            str(given.get("name", "")),
            bool(given.get("enabled", True)),
        )

    def coordinates(self) -> Point | None:
        """Return x and y, or None while one is missing. Raises `InvalidValueError`."""
        texts = [text for text in (self.x, self.y) if text.strip()]
        try:
            numbers = parse_numbers(
                [(0, text) for text in texts], remedy="write it with a decimal point", angles=True
            )
        except BadNumberError as error:
            advice = "; type one value in each box, such as 11.575 or 11°34'30\"E"
            raise InvalidValueError(error.cause + advice * ("finite" in error.cause)) from None
        if len(numbers) < 2:
            return None
        x, y = (number.value for number in numbers)
        # N, S, E or W says which is which, whatever box it was typed into.
        if isinstance(x, Angle) and isinstance(y, Angle) and (x.axis, y.axis) == (1, 0):
            x, y = y, x
        return coordinate(x, 0), coordinate(y, 1)


@dataclass(frozen=True)
class Draft:
    """The page's inputs. `mode` is its tab, "points" or "move". An empty `crs` asks for one."""

    points: tuple[Pick, ...] = ()
    mode: str = "points"
    model: str = "auto"
    crs: str = ""
    typed_in: str = "degrees"
    other_crs: str = ""
    update_sidecars: bool = True

    @classmethod
    def from_json(cls, given: dict[str, Any]) -> Self:
        if len(given["points"]) > MOST_POINTS:
            raise InvalidValueError(f"the page takes up to {MOST_POINTS:,} points")
        return cls(
            tuple(map(Pick.from_json, given["points"])),
            _one_of(given["mode"], "points", "move"),
            _one_of(given["model"], "auto", *MODELS),
            str(given["crs"]).strip(),
            _one_of(given["typed_in"], *TYPED_IN),
            str(given["other_crs"]).strip(),
            bool(given["update_sidecars"]),
        )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def pair(given: Any) -> Point:
    """Return two finite numbers from a request."""
    first, second = map(float, given)
    if not math.isfinite(first + second):
        raise InvalidValueError("a position must be two finite numbers")
    return first, second


def _one_of(value: object, *choices: str) -> str:
    if value not in choices:
        raise InvalidValueError(f"{value!r} is not one of {', '.join(choices)}")
    return str(value)


@lru_cache(maxsize=32)
def typed_crs(text: str) -> Crs:
    """Return the CRS that was typed into the page. Unlike `--crs`, it never reads a file."""
    if _NAMES_A_FILE.search(text):
        raise CrsError("a CRS that names a file cannot be used here; give a code, a name or WKT")
    return Crs.from_user_input(parse_crs(text))
