"""The operation of `set`, which assigns what its options name, and keeps the rest."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from numbers import Real
from typing import TYPE_CHECKING, Any

from affine import Affine

from geotag.access.points_file import PointsFile
from geotag.crs.codes import only_restates
from geotag.crs.meaning import esri_wkt
from geotag.crs.transfer import converted
from geotag.crs.value import Crs, require_degrees
from geotag.errors import EditRefusedError, InvalidTypeError, InvalidValueError, PlacementError
from geotag.files import StrPath
from geotag.keys.names import Key, is_crs_key, key_number
from geotag.keys.parse import key_values
from geotag.keys.values import KeyValue
from geotag.model import corners, geometry
from geotag.model.area import misfit
from geotag.model.conversion import as_float, as_floats, as_transform
from geotag.model.forms import AFFINE_LAST_ROW, RASTER_TYPE_CODES, RasterType
from geotag.model.geometry import Parameters
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres
from geotag.model.nodata import nodata_field, parse_nodata, stored_nodata
from geotag.model.normalize import from_tags, matrix_degeneracy
from geotag.model.page import Page
from geotag.model.store import (
    to_tags,
    with_keys,
    with_new_placement,
    with_sound_keys,
    with_visible_raster_type,
)
from geotag.model.tags import RawTags
from geotag.model.wording import describe_shift, reprojection_advice
from geotag.operations.base import EditContext, Operation
from geotag.sidecars.format import Aspect, PointsOptions
from geotag.text.angles import Angle, coordinates
from geotag.tiff.fields import Field
from geotag.tiff.pixel_format import is_mask, pixel_format

if TYPE_CHECKING:
    from geotag.rules.base import Problem

WHOLE = ("bounds", "corners", "quad", "geotransform", "transform", "matrix", "tiepoints", "points")
_IN_PAIRS = ("origin", "landmark", "bounds", "corners", "quad")
_SHAPE = ("pixel_size", "rotation", "axis_angle")
PARTS = ("origin", "landmark", *_SHAPE)
_PLACING = (*WHOLE, *PARTS)
_LENGTHS = {
    "origin": 2,
    "landmark": 4,
    "pixel_size": 2,
    "bounds": 4,
    "corners": 6,
    "quad": 8,
    "geotransform": 6,
    "matrix": 16,
}
_CONVERTIBLE = ("landmark", "tiepoints", "points", "origin", "corners", "quad")
_EPOCHS = (1000, 3000)
_TOO_FEW_POINTS = (
    "control points replace the image's transform, and fewer than three cannot place an image: "
    "its pixel size and orientation are lost. To move the image so that one pixel lies at a known "
    "place, use --landmark instead (geotag undo brings the transform back)"
)


def _option(name: str) -> str:
    return "--tiepoint" if name == "tiepoints" else "--" + name.replace("_", "-")


@dataclass(kw_only=True)
class Assign(Operation):
    """The operation of `set_georeference`, for use with `edit_many`. It takes the same arguments.

    Raises:
        GeotagError: A value is wrong, two options conflict, or there is nothing to set.
    """

    origin: Sequence[float | str] | None = None
    pixel_size: float | Sequence[float] | None = None
    rotation: float | None = None
    axis_angle: float | None = None
    bounds: Sequence[float | str] | None = None
    corners: Sequence[float | str] | None = None
    geotransform: Sequence[float] | None = None
    matrix: Sequence[float] | None = None
    tiepoints: Sequence[Sequence[float | str]] | None = None
    points: StrPath | None = None
    points_options: PointsOptions | None = None
    crs: object = None
    epoch: float | None = None
    relabel: str | None = None
    keys: Mapping[str | int, KeyValue] = field(default_factory=dict)
    unset_keys: Sequence[str | int] = ()
    nodata: float | str | None = None
    quad: Sequence[float | str] | None = None
    transform: Affine | Sequence[float] | None = None
    landmark: Sequence[float | str] | None = None
    points_crs: object = None

    def __post_init__(self) -> None:
        self._given = [name for name in _PLACING if getattr(self, name) is not None]
        self._convert_numbers()
        self._check_placement_options()
        self._points_crs: Crs | None = None
        if self.points_crs is not None:
            self._points_crs = self.points_crs = _resolved(self.points_crs)
        self._crs: Crs | None = None
        if self.crs is not None:
            self._crs = self.crs = _resolved(self.crs)
        require_degrees(self._coordinates(), self._points_crs or self._crs)
        self._unset = [key_number(name) for name in self.unset_keys]
        self._values = key_values(self.keys)
        if self.epoch is not None:
            if not _EPOCHS[0] < self.epoch < _EPOCHS[1]:
                raise InvalidValueError(f"an epoch is a year such as 2021.3, not {self.epoch}")
            self._values[Key.CoordinateEpoch] = float(self.epoch)
        if self.relabel is not None:
            self._values[Key.GTRasterType] = RASTER_TYPE_CODES[RasterType.named(self.relabel)]
        self._nodata = None if self.nodata is None else parse_nodata(self.nodata)
        if not (self._given or self._crs or self._values or self._unset or self._nodata):
            raise InvalidValueError("there is nothing to set; see geotag set --help")
        if self.points is not None:
            self._points_file = PointsFile(self.points, self.points_options, self._points_crs)

    def _convert_numbers(self) -> None:
        """Afterwards every number is a Python float, whatever kind the caller gave."""
        for name in ("rotation", "axis_angle", "epoch"):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, as_float(value, name))
        if self.pixel_size is not None and isinstance(self.pixel_size, Real):
            self.pixel_size = (float(self.pixel_size),) * 2
        if isinstance(self.geotransform, Affine):
            raise InvalidTypeError(
                "--geotransform takes six numbers in GDAL's order; pass an Affine as transform="
            )
        self._pairs: dict[str, tuple[float, ...]] = {}
        for name in filter(_LENGTHS.get, self._given):
            if name in _IN_PAIRS:
                numbers = self._pairs[name] = _places(getattr(self, name), name)
            else:
                numbers = as_floats(getattr(self, name), name)
            if len(numbers) != _LENGTHS[name]:
                four = "; four corners go to --quad" * (name == "corners")
                raise InvalidValueError(f"{_option(name)} takes {_LENGTHS[name]} numbers{four}")
            setattr(self, name, numbers)
        self._size = None if self.pixel_size is None else as_floats(self.pixel_size, "pixel_size")
        if self.transform is not None:
            self.transform = as_transform(self.transform)
        self._tiepoints = None
        if self.tiepoints is not None:
            self.tiepoints = self._tiepoints = [_places(p, "a tiepoint") for p in self.tiepoints]
            if any(len(each) not in (4, 5) for each in self._tiepoints):
                raise InvalidValueError(
                    "a tiepoint must be four numbers (column, row, x, y), or five with a height"
                )

    def _check_placement_options(self) -> None:
        self._anchored = len(self._tiepoints or ()) == 1 and self.pixel_size is not None
        clash = [name for name in self._given if name not in _SHAPE]
        if len(clash) == 1 and clash[0] in WHOLE and not self._anchored:
            clash = self._given
        if len(clash) > 1:
            raise InvalidValueError(
                f"{_option(clash[0])} and {_option(clash[1])} do not go together"
            )
        if self.points_crs is not None and not set(self._given) & set(_CONVERTIBLE):
            raise InvalidValueError(
                "--points-crs converts single points, so it needs --landmark, --tiepoint, "
                "--points, --origin, --corners or --quad"
                + "; give the four corners of the bounds to --quad"
                * ("bounds" in self._given)
            )

    def check_order(self) -> None:
        """Raise `InvalidValueError` if the bounds or the corners are given in the wrong order."""
        left, bottom, right, top = self._pairs.get("bounds", (0, 0, 1, 1))
        if not (left < right and bottom < top):
            raise InvalidValueError(
                "--bounds is LEFT BOTTOM RIGHT TOP, with left less than right and bottom less "
                "than top. GDAL's -a_ullr has top and bottom the other way round. For a flipped "
                "image use --corners"
            )
        if "corners" in self._pairs:
            corners.check_three(self._pairs["corners"])
        if "quad" in self._pairs:
            corners.check_four(self._pairs["quad"])

    def _coordinates(self) -> Iterator[float]:
        return chain(*self._pairs.values(), *(self._tiepoints or ()))

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with the new values. The edit functions call this."""
        self.check_order()
        if self._points_crs and self.points is None:
            return self._converted(self._points_crs, page, context).apply(page, context)
        crs, points = self._crs, self._tiepoints
        require_degrees(self._coordinates(), crs or page.ref.crs)
        if self.points is not None:
            listed, names = self._points_file.read_named(page.ref, context.warnings, crs)
            if any(name and not name.isdecimal() for name in names):
                context.remarks.append(
                    "GeoTIFF cannot store the points' names, so they are numbered"
                )
            crs, points = crs or listed.crs, list(listed.control_points)
        tags = self._with_keys(page, crs, context)
        if self._given:
            context.asserted |= Aspect.PLACEMENT
            ref = page.ref if tags is page.tags else from_tags(tags, page.width, page.height)
            if self.matrix is not None:
                tags = _with_matrix(tags, self.matrix)
            elif points is not None and not self._anchored:
                tags = with_new_placement(tags, ref.with_control_points(points))
                if len(points) < 3 and ref.transform is not None:
                    context.warnings.append(_TOO_FEW_POINTS)
            else:
                tags = with_new_placement(tags, ref.with_transform(self._transform(ref, context)))
        new = page.with_tags(tags)
        if crs and not self._given and _seems_meant_to_reproject(page.ref, new.ref):
            context.warnings.append(
                "--crs only says what the coordinates mean, and they fitted the old CRS better. "
                "If you meant to convert the image, take this edit back first with geotag undo. "
                + reprojection_advice(crs, context.name)
            )
        return _with_nodata(new, self._nodata, context) if self._nodata else new

    def _converted(self, source: Crs, page: Page, context: EditContext) -> Assign:
        """The same edit, with its coordinates in the CRS that the image will have."""
        target = self._crs or page.ref.crs
        if target is None and page.ref.is_placed and self._pairs.keys() & {"landmark", "origin"}:
            raise InvalidValueError(
                "the image has no CRS to convert the point into; add --crs, which geotag identify "
                "helps to find"
            )

        def convert(values: Sequence[float]) -> list[float]:
            points = list(zip(values[::2], values[1::2], strict=True))
            return list(chain(*converted(points, source, target or source, context.warnings)))

        changes: dict[str, Any] = {
            name: [*values[:2], *convert(values[2:])] if name == "landmark" else convert(values)
            for name, values in self._pairs.items()
        }
        if self._tiepoints:
            changes["tiepoints"] = [(*p[:2], *convert(p[2:4]), *p[4:]) for p in self._tiepoints]
        return replace(self, points_crs=None, crs=self._crs if target else source, **changes)

    @staticmethod
    def brought_in(old: Page, new: Page) -> list[Problem]:
        """Return the problems that new keys have caused, since keys are easy to get wrong."""
        if new.tags.key_tags == old.tags.key_tags:
            return []
        from geotag.rules.catalog import check_page
        from geotag.rules.coordinates import OUTSIDE

        if not (found := check_page(new)):
            return []
        known = {p.rule for p in check_page(old)} if old.tags.is_georeferenced else set()
        # Every edit has its own warning for a result that is far outside its area.
        known |= {OUTSIDE} if misfit(new.ref) else set()
        return [problem for problem in found if problem.rule not in known]

    def _with_keys(self, page: Page, crs: Crs | None, context: EditContext) -> RawTags:
        tags = page.tags
        if crs is not None:
            context.asserted |= Aspect.CRS
            context.warnings += crs.notes
            if not (page.ref.crs and only_restates(page.ref.crs.keys, crs.keys)):
                tags = to_tags(replace(page.ref, crs=crs), tags, page.ref)
            tags = with_sound_keys(tags)
        if not (self._values or self._unset):
            return tags
        keys = tags.key_directory.keys
        if self.epoch is not None and not (crs or page.ref.crs):
            raise InvalidValueError("an epoch belongs to a CRS, and there is none; add --crs")
        if self.epoch is not None and esri_wkt(keys):
            context.warnings.append(
                "this CRS is stored as WKT in a citation, and in that case GDAL drops the epoch"
            )
        updated = keys.updated(self._values, self._unset)
        if updated == keys:
            return tags
        if any(map(is_crs_key, (*self._values, *self._unset))):
            context.asserted |= Aspect.CRS
        return with_keys(tags, updated)

    def _transform(self, ref: Georeference, context: EditContext) -> Affine:
        if self.geotransform is not None:
            a, b, c, d, e, _ = self.geotransform
            if b == d == 0 and a and e and abs(c) != abs(e):
                context.warnings.append(
                    "the six numbers look like rasterio's order (a, b, c, d, e, f), but "
                    "--geotransform takes GDAL's (c, a, b, f, d, e); check where the image now lies"
                )
            return Affine.from_gdal(*self.geotransform)
        if isinstance(self.transform, Affine):
            return self.transform
        if not self._pairs.keys() - {"origin", "landmark"}:
            return self._from_parts(ref, context)
        if not (ref.width and ref.height):
            raise InvalidValueError("the image has no width or no height")
        if "quad" in self._pairs:
            return _fitted(self._pairs["quad"], ref, context)
        left, bottom, right, top = self._pairs.get("bounds", (0, 0, 0, 0))
        three = self._pairs.get("corners", (left, top, right, top, left, bottom))
        return corners.from_three(three, ref.width, ref.height)

    def _from_parts(self, ref: Georeference, context: EditContext) -> Affine:
        anchor = self._tiepoints[0][:4] if self._tiepoints else self._pairs.get("landmark")
        if self._size and (anchor or self.origin) and (ref.transform is None or ref.doubt):
            base = Affine(1, 0, 0, 0, -1, 0)
        elif ref.transform is None:
            raise PlacementError(
                "the image has no transform yet, so give both "
                f"{'--landmark' if anchor else '--origin'} and --pixel-size"
            )
        else:
            base = ref.require_transform()
        transform = self._reshaped(base)
        if self._size and (how := Parameters.from_transform(transform).describe()) != "north-up":
            if min(self._size) < 0:
                context.warnings.append(
                    f"the image is now {how}: north-up has two positive sizes. If you meant "
                    "north-up, run geotag undo, and give the sizes with no minus sign"
                )
            elif self.rotation is None and self.axis_angle is None:
                context.warnings.append(
                    f"the image stays {how}; for north-up add --rotation 0 --axis-angle -90"
                )
        if anchor:
            col, row, x, y = anchor
            if (
                self.landmark
                and ref.width
                and not (0 <= col <= ref.width and 0 <= row <= ref.height)
            ):
                context.warnings.append(
                    f"the landmark's pixel ({col:.12g}, {row:.12g}) is outside the image; the "
                    "order is --landmark COL ROW X Y"
                )
            return geometry.shifted(geometry.with_origin(transform, (x, y)), -col, -row)
        x, y = self._pairs.get("origin", (base.c, base.f))
        return geometry.with_origin(transform, (x, y))

    def _reshaped(self, base: Affine) -> Affine:
        if self.pixel_size is None and self.rotation is None and self.axis_angle is None:
            return base
        old = Parameters.from_transform(base)
        across, down = self._size or old[:2]
        # A negative size flips an axis of north-up, whichever way the image lay before.
        if min(across, down) < 0:
            old = Parameters(1, 1) if base.b == base.d == 0 else old
        elif self.rotation is None and self.axis_angle is None:
            a, d = (term / old.pixel_size_i * across for term in (base.a, base.d))
            b, e = (term / old.pixel_size_j * down for term in (base.b, base.e))
            return geometry.require_usable(geometry.build(a, b, 0, d, e, 0))
        rotation = old.rotation if self.rotation is None else self.rotation
        axis_angle = old.axis_angle if self.axis_angle is None else self.axis_angle
        return geometry.require_usable(
            Parameters(across, down, rotation, axis_angle).to_transform()
        )


def _places(values: Any, name: str) -> tuple[float, ...]:
    """Pairs of coordinates, each a number or the text of an angle."""
    if type(values) is tuple and set(map(type, values)) == {float}:
        return values
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InvalidTypeError(f"{name} must be a sequence of numbers, not {values!r}")
    return coordinates(
        each if isinstance(each, str | Angle) else as_float(each, f"each value of {name}")
        for each in values
    )


def _seems_meant_to_reproject(old: Georeference, new: Georeference) -> bool:
    """Whether a new CRS makes nonsense of coordinates that made sense in the old one."""
    if old.crs is None or old.crs.epsg is None or new.crs is None or not old.is_placed:
        return False
    if new.crs.epsg == old.crs.epsg:
        return False
    # Web Mercator has room for any numbers, so only the move shows that they do not belong there.
    is_wrong = misfit(new) or (new.crs.epsg == 3857 and (ground_metres(old, new) or 0) > 100_000)
    return bool(is_wrong) and not misfit(old)


def _resolved(definition: object) -> Crs:
    if isinstance(definition, (Crs, int)) or str(definition).upper().startswith("EPSG:"):
        return Crs.from_user_input(definition)
    from geotag.access.standalone import crs_from_user

    return crs_from_user(definition)


def _fitted(quad: Sequence[float], ref: Georeference, context: EditContext) -> Affine:
    transform, miss = corners.from_four(quad, ref.width, ref.height)
    text = f"each corner is {describe_shift(miss, ref.crs)} from the affine that fits them best"
    if miss.pixels < 1:
        context.remarks.append(
            text if miss.pixels > 1e-6 else "the four corners fit an affine exactly"
        )
    else:
        context.warnings.append(f"{text}; to keep them exact, use --tiepoint and geotag rectify")
    if transform.determinant > 0:
        context.warnings.append(
            "the corners run counterclockwise, so the image is mirrored; their order "
            "is upper left, upper right, lower right, lower left"
        )
    return transform


def _with_nodata(page: Page, value: str, context: EditContext) -> Page:
    """GDAL repeats it in each overview, and in no mask."""
    if page.in_sidecars:
        raise EditRefusedError(
            "geotag stores a nodata value in TIFF files only; leave out --nodata for this file"
        )
    tiff, (own, *others) = context.image.tiff, context.image.directories[page.number]
    stored = nodata_field(value, pixel_format(tiff, own).dtype)
    context.asserted |= Aspect.NODATA

    def changed(tags: RawTags) -> RawTags:
        return (
            tags if stored and stored_nodata(tags.nodata) == value else tags._replace(nodata=stored)
        )

    overviews = (
        each if is_mask(tiff, directory) else each._replace(tags=changed(each.tags))
        for each, directory in zip(page.overviews, others, strict=True)
    )
    external = next(filter(os.path.isfile, (context.location + e for e in (".ovr", ".OVR"))), None)
    if external and not page.number and changed(page.tags) != page.tags:
        context.warnings.append(
            f"the overviews in {os.path.basename(external)} were made with the old nodata value, "
            "so zoomed-out views may show empty pixels as data; delete that file, or rebuild it "
            "with gdaladdo or in your GIS"
        )
    return replace(page, tags=changed(page.tags), overviews=tuple(overviews))


def _with_matrix(tags: RawTags, matrix: Sequence[float]) -> RawTags:
    reason = matrix_degeneracy(matrix)
    if reason or not math.isfinite(sum(matrix)):
        raise InvalidValueError(f"the matrix {reason or 'has a value that is not finite'}")
    if tuple(matrix[12:]) != AFFINE_LAST_ROW:
        raise InvalidValueError("the matrix's last row must be 0 0 0 1; give it row by row")
    return with_visible_raster_type(tags).with_placement(matrix=Field.doubles(matrix))
