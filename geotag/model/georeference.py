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
from geotag.model.conversion import (
    as_count,
    as_float,
    as_floats,
    as_point,
    as_transform,
    is_plain_affine,
)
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
from geotag.text.wording import count_of
from geotag.tiff.fields import Field

Pivot = Literal["center", "corner"] | Point


@dataclass(frozen=True, slots=True, repr=False)
class Georeference:
    """Where an image lies: its placement, raster type and CRS. Every method returns a new value.

    An image is placed by a transform, by control points, or not at all. Methods that move it raise
    `PlacementError` if it is not placed, or if its tags can be read in two ways.

    Attributes:
        width: The number of columns, or 0 if unknown.
        height: The number of rows, or 0 if unknown.
        transform: An `Affine` from (col, row) to (x, y), or None. Pixel position (0, 0) is the
            first pixel's outer corner, as in rasterio, whatever the raster type.
        crs: The CRS, or None. The constructor takes whatever `Crs.from_user_input` does.
        raster_type: Whether a value stands for a pixel's whole area or for its centre.
        form: Which tags hold the placement.
        control_points: The control points of an image that has no transform.
        z: The height terms of the placement tags, which edits keep.
        doubt: Why the tags can be read in two ways, or None. `fix` settles it.
        rpc: The sensor model (rational polynomial coefficients), or None.

    Examples:
        >>> ref = geotag.Georeference(100, 50, (10, 0, 500000, 0, -10, 4000000), "EPSG:32633")
        >>> ref.translated(5, 0).bounds
        (500005.0, 3999500.0, 501005.0, 4000000.0)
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

    def __post_init__(self) -> None:
        convert = object.__setattr__
        if not type(self.width) is type(self.height) is int:
            convert(self, "width", as_count(self.width, "width"))
            convert(self, "height", as_count(self.height, "height"))
        if self.transform is not None and not is_plain_affine(self.transform):
            convert(self, "transform", as_transform(self.transform))
        if self.crs is not None and type(self.crs) is not Crs:
            convert(self, "crs", Crs.from_user_input(self.crs))
        if type(self.raster_type) is not RasterType:
            convert(self, "raster_type", RasterType.named(self.raster_type))
        points = self.control_points
        if type(points) is not tuple or (
            points and (type(points[0]), type(points[0][2])) != (ControlPoint, float)
        ):
            convert(self, "control_points", _as_points(points))

    def __repr__(self) -> str:
        facts = [f"{self.width} x {self.height} pixels"] if self.width else []
        if self.transform is not None:
            facts.append(
                "transform ({:.12g}, {:.12g}, {:.12g}, {:.12g}, {:.12g}, {:.12g})".format(
                    *geometry.terms(self.transform)
                )
            )
        else:
            count = len(self.control_points)
            facts.append(
                count_of(count, "control point") if count else "RPCs" if self.rpc else "not placed"
            )
        facts += [
            str(self.crs or "no CRS"),
            *["its tags can be read in two ways"] * bool(self.doubt),
        ]
        return f"<Georeference: {', '.join(facts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as plain numbers, which is far quicker than the default for slots and `Affine`."""
        width, height, transform, *rest = _FIELDS(self)
        terms = None if transform is None else geometry.terms(transform)
        return _from_terms, (type(self), width, height, terms, *rest)

    @classmethod
    def from_rasterio(cls, dataset: Any) -> Georeference:
        """Return the georeferencing of an open rasterio dataset."""
        try:
            (points, points_crs), rpcs, transform = dataset.gcps, dataset.rpcs, dataset.transform
            is_point = dataset.tags().get("AREA_OR_POINT") == "Point"
            ref = cls(dataset.width, dataset.height).with_crs(dataset.crs or points_crs or None)
        except AttributeError:
            raise InvalidTypeError(
                f"dataset must be an open rasterio dataset, not {type(dataset).__name__}"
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
        """Return keywords for `rasterio.open`: `crs`, and `transform` or `gcps`."""
        self.require_placement()
        if self.transform is None:
            return {"crs": self.crs or {}, "gcps": list(self.control_points)}
        return {"crs": self.crs, "transform": self.transform}

    def to_extratags(self) -> list[tuple[int, int, int, Any, bool]]:
        """Return the `extratags` with which `tifffile.imwrite` writes this georeferencing."""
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
        """Whether the image has a transform or control points."""
        return self.transform is not None or bool(self.control_points)

    @property
    def geotransform(self) -> tuple[float, ...] | None:
        """The transform as six numbers in GDAL's order (c, a, b, f, d, e), or None."""
        return None if self.transform is None else self.transform.to_gdal()

    @property
    def parameters(self) -> Parameters | None:
        """The transform as pixel sizes and angles, or None."""
        return None if self.transform is None else Parameters.from_transform(self.transform)

    @property
    def corners(self) -> tuple[Point, ...] | None:
        """The (x, y) of the outer corners, clockwise from the first pixel's, or None."""
        if self.transform is None or not self.width:
            return None
        pixels = geometry.corner_pixels(self.width, self.height)
        return tuple([geometry.to_map(self.transform, col, row) for col, row in pixels])

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """The outer edges in map units, as (left, bottom, right, top), or None."""
        if self.transform is None or not self.width:
            return None
        return geometry.bounds(self.transform, self.width, self.height)

    def unwrapped(self) -> Georeference:
        """Return this with control points whose longitudes do not jump at the antimeridian."""
        unit = self.crs.unit if self.crs and self.control_points else None
        if unit is None or unit.kind != "angle":
            return self
        points = across_the_seam(self.control_points, round(math.tau / unit.size, 6))
        return replace(self, control_points=tuple(points))

    def require_placement(self) -> None:
        """Raise `PlacementError` unless the image has one clear placement."""
        if self.doubt:
            raise PlacementError(self.doubt)
        if self.rpc and not self.is_placed:
            raise PlacementError(
                "the image is placed by RPCs alone (a sensor model); this job needs a transform "
                "or control points"
            )
        if not self.is_placed:
            raise PlacementError(
                "the image has no placement; give it one with geotag set or import"
            )

    def require_transform(self) -> Affine:
        """Return the transform, or raise `PlacementError` if there is no clear one."""
        self.require_placement()
        if self.transform is None:
            raise PlacementError(
                "the image has control points and no transform; geotag fit --write makes one"
            )
        return self.transform

    def require_crs(self) -> Crs:
        """Return the CRS, or raise `CrsError` if there is none."""
        if self.crs is None:
            raise CrsError("the image has no CRS; give it one with geotag set --crs")
        return self.crs

    def with_transform(self, transform: Affine) -> Georeference:
        """Return this with another transform, in place of any transform or control points.

        Args:
            transform: An `Affine`, or its six terms from a to f. For six numbers in GDAL's order,
                use `Affine.from_gdal`.

        Raises:
            InvalidValueError: The numbers look like GDAL's order, or cannot place an image.
        """
        return self._placed_by(as_transform(transform))

    def _placed_by(self, transform: Affine) -> Georeference:
        geometry.require_usable(transform)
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
        """Return this with control points, in place of any transform.

        Args:
            points: Each is (col, row, x, y), or (col, row, x, y, z).

        Raises:
            InvalidValueError: There is no point, or a number is not finite.
        """
        checked = _as_points(points)
        if not checked or not all(math.isfinite(value) for point in checked for value in point):
            raise InvalidValueError("control points must be finite, and at least one is needed")
        form = Form.CONTROL_POINTS
        return replace(self, transform=None, control_points=checked, form=form, z=FLAT, doubt=None)

    def with_crs(self, crs: object) -> Georeference:
        """Return this with another CRS, or with None. The coordinates are not reprojected."""
        return replace(self, crs=None if crs is None else Crs.from_user_input(crs))

    def translated(self, dx: float, dy: float) -> Georeference:
        """Return this moved by `dx` map units east and `dy` map units north."""
        dx, dy = as_float(dx, "dx"), as_float(dy, "dy")
        self.require_placement()
        if (old := self.transform) is not None:
            return self._placed_by(geometry.with_origin(old, (old.c + dx, old.f + dy)))
        return self.with_control_points(
            point._replace(x=point.x + dx, y=point.y + dy) for point in self.control_points
        )

    def scaled(self, factor: float, *, about: Pivot = "center") -> Georeference:
        """Return this with its footprint enlarged by `factor`.

        Args:
            factor: A positive number. 2 doubles the size of each pixel on the map.
            about: The point that stays: "center", "corner" (the first pixel's), or a map (x, y).
        """
        factor = as_float(factor, "factor")
        if not 0 < factor < math.inf:
            raise InvalidValueError(f"a scale must be a positive number, not {factor}")
        return self if factor == 1 else self._turned(factor, 0.0, self.pivot(about))

    def rotated(self, clockwise_degrees: float, *, about: Pivot = "center") -> Georeference:
        """Return this turned **clockwise** on the map. `Affine.rotation` turns the other way.

        Args:
            clockwise_degrees: The angle. A negative one turns counterclockwise.
            about: The point that stays: "center", "corner" (the first pixel's), or a map (x, y).
        """
        cos, sin = geometry.cos_sin(as_float(clockwise_degrees, "clockwise_degrees"))
        return self if (cos, sin) == (1, 0) else self._turned(cos, sin, self.pivot(about))

    def shifted(self, cols: float, rows: float) -> Georeference:
        """Return this moved by `cols` pixels along its rows, and `rows` pixels down its columns."""
        self.require_placement()
        return replace(self.regridded(self.width, self.height, offset=(cols, rows)), rpc=self.rpc)

    def flipped(self, axis: Literal["x", "y"], *, about: Pivot = "center") -> Georeference:
        """Return this mirrored within its footprint.

        Args:
            axis: "x" reverses the columns, and "y" the rows.
            about: The (x, y) of the image's centre. It is needed only if the size is unknown.
        """
        if axis not in ("x", "y"):
            raise InvalidValueError(f"the axis to flip must be x or y, not {axis!r}")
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
        """Return the georeferencing of the same ground at another width and height in pixels."""
        width, height = as_count(width, "width"), as_count(height, "height")
        if min(width, height, self.width, self.height) <= 0:
            raise InvalidValueError("to resize, the width and height of both images must be known")
        return self.regridded(width, height, step=(self.width / width, self.height / height))

    def regridded(
        self, width: int, height: int, *, step: Point = (1, 1), offset: Point = (0, 0)
    ) -> Georeference:
        """Return the georeferencing of a window of this image, or of a resampled window.

        Args:
            width: The new image's number of columns.
            height: Its number of rows.
            step: The size of its pixel, in pixels of this image, across and down.
            offset: The (col, row) in this image of its first pixel's outer corner.
        """
        step, offset = as_point(step, "step"), as_point(offset, "offset")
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
        """Return the (x, y) that "center" or "corner" stands for, or the point given."""
        self.require_placement()
        if not isinstance(about, str):
            return as_point(about, "about")
        if about not in ("center", "corner"):
            raise InvalidValueError(f"--about must be center, corner or a point, not {about!r}")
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
        """Return how far `other` puts this image from here, or None if they cannot be compared."""
        shift = self.map_shift_to(other)
        return shift and shift.on_the_ground(ground_metres(self, other))

    def map_shift_to(self, other: Georeference) -> Shift | None:
        """As `shift_to`, but comparing only the coordinates, whatever the two CRSs."""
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


def _as_points(points: Iterable[Sequence[float]]) -> tuple[ControlPoint, ...]:
    rows = [as_floats(point, "a control point") for point in points]
    if any(len(row) not in (4, 5) for row in rows):
        raise InvalidValueError("a control point must be col, row, x, y and perhaps z")
    return tuple([ControlPoint(*row) for row in rows])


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
