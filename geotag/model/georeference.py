"""Where an image lies: the one value that every form of georeferencing is read into."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter
from typing import Any, Literal

from affine import Affine

from geotag.crs.meaning import has_vertical
from geotag.crs.value import Crs
from geotag.errors import CrsError, InvalidTypeError, InvalidValueError, PlacementError
from geotag.keys.directory import encode_keys
from geotag.keys.names import Key
from geotag.keys.values import GeoKeys
from geotag.model import geometry
from geotag.model.control_points import ControlPoint, across_the_seam, rough_transform
from geotag.model.forms import (
    FLAT,
    MATRIX_FORMS,
    RASTER_TYPE_CODES,
    Form,
    RasterType,
    ZTerms,
    fits_scale,
    placed_tags,
)
from geotag.model.geometry import Parameters, Point, Shift
from geotag.model.ground import ground_metres
from geotag.model.rpc import Rpc
from geotag.model.tags import RawTags
from geotag.tiff.fields import Field

Pivot = Literal["center", "corner"] | Point


@dataclass(frozen=True, slots=True)
class Georeference:
    """An image's placement, raster type and CRS. Every method returns a new value.

    `transform` takes (col, row), with (0, 0) at the first pixel's outer corner, to (x, y).
    An image has a transform, control points, or neither. A size of 0 is unknown. `doubt` says
    why the tags have a second reading; such a placement cannot be built on.
    """

    width: int = 0
    height: int = 0
    transform: Affine | None = None
    crs: Crs | None = None
    raster_type: RasterType = RasterType.AREA
    form: Form = Form.NONE
    control_points: tuple[ControlPoint, ...] = ()
    z: ZTerms = FLAT
    doubt: str | None = None
    rpc: Rpc | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers send two for each file, and the default way is slow for slots and `Affine`."""
        width, height, transform, *rest = _FIELDS(self)
        terms = None if transform is None else geometry.terms(transform)
        return _from_terms, (type(self), width, height, terms, *rest)

    @classmethod
    def from_rasterio(cls, dataset: Any) -> Georeference:
        """What an open rasterio dataset says."""
        try:
            (points, points_crs), rpcs, transform = dataset.gcps, dataset.rpcs, dataset.transform
            is_point = dataset.tags().get("AREA_OR_POINT") == "Point"
            ref = cls(dataset.width, dataset.height).with_crs(dataset.crs or points_crs or None)
        except AttributeError:
            raise InvalidTypeError(
                f"dataset is an open rasterio dataset, not {type(dataset).__name__}"
            ) from None
        ref = replace(ref, raster_type=RasterType.POINT if is_point else RasterType.AREA)
        if rpcs:
            values = [getattr(rpcs, name) for name in Rpc._fields]
            flat = [-1.0 if each is None else each for each in values[:12]]
            ref = replace(ref, rpc=Rpc.from_values([*flat, *chain(*values[12:])]))
        # rasterio gives the identity where there is no transform.
        if geometry.terms(transform) != (1, 0, 0, 0, 1, 0):
            return ref.with_transform(transform)
        return (
            ref.with_control_points((p.col, p.row, p.x, p.y, p.z or 0) for p in points)
            if points
            else ref
        )

    def to_profile(self) -> dict[str, Any]:
        """Keywords for `rasterio.open`: `crs`, and `transform` or `gcps`."""
        self.require_placement()
        if self.transform is None:
            return {"crs": self.crs or {}, "gcps": list(self.control_points)}
        return {"crs": self.crs, "transform": self.transform}

    def to_extratags(self) -> list[tuple[int, int, int, Any, bool]]:
        """The `extratags` for `tifffile.imwrite`."""
        if self.doubt:
            raise PlacementError(self.doubt)
        tags = placed_tags(RawTags(rpc=self.rpc and Field.doubles(self.rpc.values())), self)
        if self.crs or self.raster_type == RasterType.POINT:
            keys = self.crs.keys if self.crs else GeoKeys()
            keys = keys.updated({Key.GTRasterType: RASTER_TYPE_CODES[self.raster_type]})
            tags = tags.with_key_tags(
                encode_keys(keys, int(has_vertical(keys) or Key.CoordinateEpoch in keys))
            )
        return tags.as_extratags()

    @property
    def is_placed(self) -> bool:
        return self.transform is not None or bool(self.control_points)

    @property
    def geotransform(self) -> tuple[float, ...] | None:
        return None if self.transform is None else tuple(self.transform.to_gdal())

    @property
    def parameters(self) -> Parameters | None:
        return None if self.transform is None else Parameters.from_transform(self.transform)

    @property
    def corners(self) -> tuple[Point, ...] | None:
        """The outer corners: upper left, upper right, lower right, lower left."""
        if self.transform is None or not self.width:
            return None
        pixels = geometry.corner_pixels(self.width, self.height)
        return tuple([geometry.to_map(self.transform, col, row) for col, row in pixels])

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """Left, bottom, right, top."""
        if (corners := self.corners) is None:
            return None
        xs, ys = zip(*corners, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def unwrapped(self) -> Georeference:
        """With control points whose longitudes do not jump at the antimeridian."""
        unit = self.crs.unit if self.crs and self.control_points else None
        if unit is None or unit.kind != "angle":
            return self
        points = across_the_seam(self.control_points, round(math.tau / unit.size, 6))
        return replace(self, control_points=tuple(points))

    def require_placement(self) -> None:
        if self.doubt:
            raise PlacementError(self.doubt)
        if self.rpc and not self.is_placed:
            raise PlacementError("the image has RPCs alone, and no transform or control points")
        if not self.is_placed:
            raise PlacementError(
                "the image has no placement; give it one with geotag set or import"
            )

    def require_transform(self) -> Affine:
        self.require_placement()
        if self.transform is None:
            raise PlacementError(
                "the image has control points and no transform; geotag fit --write makes one"
            )
        return self.transform

    def require_crs(self) -> Crs:
        if self.crs is None:
            raise CrsError("it has no CRS; give it one with geotag set --crs")
        return self.crs

    def with_transform(self, transform: Affine) -> Georeference:
        """Keeps the matrix form where the image has it, else takes a scale if one will do."""
        six = geometry.terms(transform) if isinstance(transform, Affine) else transform[:6]
        transform = geometry.require_usable(geometry.build(*six))
        as_scale = fits_scale(transform, self.z) and self.form not in MATRIX_FORMS
        form = Form.TIEPOINT_SCALE if as_scale else Form.MATRIX
        return Georeference(
            self.width,
            self.height,
            transform,
            self.crs,
            self.raster_type,
            form,
            (),
            self.z,
            None,
            self.rpc,
        )

    def with_control_points(self, points: Iterable[Sequence[float]]) -> Georeference:
        checked = tuple(ControlPoint(*map(float, point)) for point in points)
        if not checked or not all(math.isfinite(value) for point in checked for value in point):
            raise InvalidValueError("control points must be finite, and at least one is needed")
        form = Form.CONTROL_POINTS
        return replace(self, transform=None, control_points=checked, form=form, z=FLAT, doubt=None)

    def with_crs(self, crs: object) -> Georeference:
        """Assigns a CRS, or None. Nothing is reprojected."""
        return replace(self, crs=None if crs is None else Crs.from_user_input(crs))

    def translated(self, dx: float, dy: float) -> Georeference:
        self.require_placement()
        if (old := self.transform) is not None:
            return self.with_transform(geometry.with_origin(old, (old.c + dx, old.f + dy)))
        return self.with_control_points(
            point._replace(x=point.x + dx, y=point.y + dy) for point in self.control_points
        )

    def scaled(self, factor: float, *, about: Pivot = "center") -> Georeference:
        if not 0 < factor < math.inf:
            raise InvalidValueError(f"a scale must be a positive number, not {factor}")
        return self if factor == 1 else self._turned(factor, 0.0, self.pivot(about))

    def rotated(self, clockwise_degrees: float, *, about: Pivot = "center") -> Georeference:
        cos, sin = geometry.cos_sin(clockwise_degrees)
        return self if (cos, sin) == (1, 0) else self._turned(cos, sin, self.pivot(about))

    def shifted(self, cols: float, rows: float) -> Georeference:
        """Moves the image along its own axes."""
        self.require_placement()
        return replace(self.regridded(self.width, self.height, offset=(cols, rows)), rpc=self.rpc)

    def flipped(self, axis: Literal["x", "y"], *, about: Pivot = "center") -> Georeference:
        """Reverses the columns (x) or the rows (y) within the footprint.

        Where the size is unknown, `about` stands for the image's centre.
        """
        if axis not in ("x", "y"):
            raise InvalidValueError(f"the axis to flip is x or y, not {axis!r}")
        width, height = float(self.width), float(self.height)
        if not width:
            centre = geometry.to_pixel(self.require_transform(), *self.pivot(about))
            width, height = 2 * centre[0], 2 * centre[1]
        step, offset = ((-1, 1), (width, 0.0)) if axis == "x" else ((1, -1), (0.0, height))
        self.require_placement()
        return replace(
            self.regridded(self.width, self.height, step=step, offset=offset), rpc=self.rpc
        )

    def resized(self, width: int, height: int) -> Georeference:
        """The same footprint in another number of pixels."""
        if min(width, height, self.width, self.height) <= 0:
            raise InvalidValueError("resizing needs the size of both images")
        return self.regridded(width, height, step=(self.width / width, self.height / height))

    def regridded(
        self, width: int, height: int, *, step: Point = (1, 1), offset: Point = (0, 0)
    ) -> Georeference:
        """An image whose pixel p is this one's `offset + step * p`."""
        rpc = self.rpc and self.rpc.regridded(step, offset)
        if rpc and not self.is_placed:
            return replace(self, width=width, height=height, rpc=rpc)
        self.require_placement()
        (across, down), (col, row), z = step, offset, self.z
        z = z._replace(
            offset=z.offset + z.per_col * col + z.per_row * row,
            per_col=z.per_col * across + 0.0,
            per_row=z.per_row * down + 0.0,
        )
        sized = replace(self, width=width, height=height, z=z, rpc=rpc)
        if self.transform is None:
            return sized.with_control_points(
                point._replace(col=(point.col - col) / across, row=(point.row - row) / down)
                for point in self.control_points
            )
        a, b, c, d, e, f = geometry.terms(geometry.shifted(self.transform, col, row))
        return sized.with_transform(Affine(a * across, b * down, c, d * across, e * down, f))

    def pivot(self, about: Pivot) -> Point:
        """The map position of the image's centre or first corner, or the point given."""
        self.require_placement()
        if not isinstance(about, str):
            return about
        if about not in ("center", "corner"):
            raise InvalidValueError(f"a pivot is center, corner or a point, not {about!r}")
        transform = self.transform or rough_transform(self.control_points)
        if transform is None or (about == "center" and not self.width):
            cause = "the image's size is unknown" if transform else "there are too few points"
            raise InvalidValueError(f"{cause}, so give the pivot: --about X,Y")
        pixel = (self.width / 2, self.height / 2) if about == "center" else (0, 0)
        return geometry.to_map(transform, *pixel)

    def _turned(self, cos: float, sin: float, pivot: Point) -> Georeference:
        def turn(x: float, y: float) -> Point:
            return cos * x + sin * y, cos * y - sin * x

        def place(x: float, y: float) -> Point:
            dx, dy = turn(x - pivot[0], y - pivot[1])
            return pivot[0] + dx, pivot[1] + dy

        if (old := self.transform) is None:
            return self.with_control_points(
                (point.col, point.row, *place(point.x, point.y), point.z)
                for point in self.control_points
            )
        (a, d), (b, e), (c, f) = turn(old.a, old.d), turn(old.b, old.e), place(old.c, old.f)
        return self.with_transform(Affine(a, b, c, d, e, f))

    def shift_to(self, other: Georeference) -> Shift | None:
        """How far `other` puts this image from here; None where the two cannot be compared."""
        shift = self.map_shift_to(other)
        return shift and shift.on_the_ground(ground_metres(self, other))

    def map_shift_to(self, other: Georeference) -> Shift | None:
        """As `shift_to`, in the map's numbers alone."""
        if self.transform is not None and other.transform is not None:
            size = (self.width or other.width or 1, self.height or other.height or 1)
            pixels = geometry.corner_pixels(*size)
            return geometry.largest_shift(self.transform, other.transform, pixels)
        ours, theirs = sorted(self.control_points), sorted(other.control_points)
        transform = self.transform or other.transform
        if transform is not None:
            points = ours or theirs
            ours = points
            theirs = [ControlPoint(*p[:2], *geometry.to_map(transform, *p[:2])) for p in points]
        if not ours or len(ours) != len(theirs):
            return None
        return _shift_of_points(ours, theirs, transform or rough_transform(ours))


_FIELDS = attrgetter(*Georeference.__match_args__)


def _from_terms(
    kind: type[Georeference], width: int, height: int, terms: Sequence[float] | None, *rest: Any
) -> Georeference:
    return kind(width, height, None if terms is None else Affine(*terms), *rest)


def _shift_of_points(
    ours: list[ControlPoint], theirs: list[ControlPoint], yardstick: Affine | None
) -> Shift | None:
    if yardstick is None:
        return Shift(0.0, 0.0) if [p[:4] for p in ours] == [p[:4] for p in theirs] else None
    a, b, _, d, e, _ = geometry.terms(yardstick)
    moves = [
        (
            q.x - p.x - a * (q.col - p.col) - b * (q.row - p.row),
            q.y - p.y - d * (q.col - p.col) - e * (q.row - p.row),
        )
        for p, q in zip(ours, theirs, strict=True)
    ]
    return geometry.shift_of_moves(yardstick, moves)
