"""Writes a north-up copy of an image that has control points or a rotated transform."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from geotag.access.image import Image, require_readable
from geotag.access.points_file import PointsFile
from geotag.access.standalone import crs_from_user
from geotag.access.urls import is_url, shown
from geotag.api.fit import assess_image, in_crs
from geotag.errors import FileAccessError, InvalidValueError, PlacementError, naming
from geotag.files import StrPath
from geotag.fitting.labels import Labels
from geotag.fitting.output_grid import output_grid
from geotag.fitting.solve import fit
from geotag.model.control_points import corner_points
from geotag.model.forms import FLAT, Form
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.store import to_tags, with_keys
from geotag.model.tags import RawTags
from geotag.pixels.kernels import Resampling
from geotag.pixels.pages import chain_positions
from geotag.pixels.positions import Warping
from geotag.pixels.reorder import Reordering, reordering, wrapped
from geotag.pixels.warp import warp
from geotag.runs.workers import usable_cores
from geotag.sidecars.agreement import adopt, crs_difference, difference
from geotag.sidecars.beside import sidecars_of
from geotag.sidecars.format import Aspect, PointsOptions
from geotag.sidecars.load import Sidecar
from geotag.tiff.reader import Tiff
from geotag.tiff.source import FileSource

# GDAL would show these over the new pixels. They carry the image's whole name, so they are its own.
_OF_THE_OLD_TARGET = (".ovr", ".ovr.aux.xml", ".aux.xml", ".msk", ".msk.ovr", ".aux")


class Rectified(NamedTuple):
    """`rmse` is the fit's, in map units; None where the source had a transform."""

    path: str
    ref: Georeference
    rmse: float | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        ref = self.ref
        placed = {"width": ref.width, "height": ref.height, "geotransform": ref.geotransform}
        return {"path": self.path, **placed, "rmse": self.rmse, "warnings": self.warnings}


def rectify(
    source: StrPath,
    target: StrPath,
    *,
    points: StrPath | None = None,
    points_options: PointsOptions | None = None,
    model: str = "affine",
    crs: object = None,
    exclude: Sequence[str | int] = (),
    pixel_size: Point | None = None,
    resampling: Resampling = "nearest",
    wrap: bool = False,
    page: int = 0,
    force: bool = False,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Rectified:
    """Writes a north-up image, and returns its place. `progress` gets the tiles done and in all.

    Raises a `GeotagError` where the source cannot be fitted or read, or the target exists.
    """
    source, target = os.fspath(source), os.fspath(target)
    if resampling not in get_args(Resampling):
        raise InvalidValueError(f"resampling is nearest, bilinear or cubic, not {resampling!r}")
    with naming(shown(source)):
        _refuse_target(source, target, force)
        with closing(FileSource.open(source)) as file:
            image = Image(Tiff(file))
            found = image.page(page)
            sidecars = image.sidecars(source, sidecars_of(source), found)
        ref, rmse, warnings = found.ref, None, list[str]()
        stated, labels = None if crs is None else crs_from_user(crs), Labels()
        if points is not None:
            ref, names = PointsFile(points, points_options).read_named(ref, warnings, stated)
            labels = Labels(names)
        else:
            require_readable(found.tags)
        ref = _as_overridden(found, ref, sidecars, warnings, placed=points is not None)
        ref = in_crs(ref, stated).unwrapped()
        ref.require_placement()
        size = (ref.width, ref.height)
        grid: Warping | Reordering | None = None
        if ref.transform is not None:
            if exclude:
                raise InvalidValueError("the image has a transform, and no points to exclude")
            grid = None if pixel_size else reordering(ref.transform, *size)
        if wrap:
            grid = _wrapped(ref, grid, warnings)
        elif grid is None:
            if ref.transform is None:
                assessment = assess_image(ref, model, labels, exclude)
                fitted, rmse = assessment.model, assessment.rmse
                warnings += filter(None, (*assessment.warnings, assessment.advice))
            else:
                fitted = fit(corner_points(ref.transform, *size), size=size)
            grid = Warping(fitted, output_grid(fitted, *size, pixel_size))
        z = FLAT if ref.z.needs_matrix or ref.form != Form.TIEPOINT_SCALE else ref.z
        placed = replace(ref, width=grid.width, height=grid.height, form=Form.NONE, z=z, rpc=None)
        placed = placed.with_transform(grid.transform)
        keys = with_keys(found.tags, found.tags.key_directory.keys).key_tags
        warnings += warp(
            source,
            chain_positions(image, page),
            sidecars,
            target,
            grid,
            to_tags(placed, RawTags().with_key_tags(keys)),
            resampling=resampling,
            threads=jobs or usable_cores(),
            progress=progress,
        )
    if ref.crs is None:
        warnings.append("the image has no CRS; give it one with --crs, or geotag set --crs")
    for ending in _OF_THE_OLD_TARGET:
        for stale in filter(os.path.isfile, (target + ending, target + ending.upper())):
            with naming(stale):
                os.unlink(stale)
            warnings.append(f"removed {os.path.basename(stale)}, which was the old image's")
    warnings += (
        f"{os.path.basename(each.path)} is older than the image" for each in sidecars_of(target)
    )
    return Rectified(target, placed, rmse, tuple(warnings))


def _wrapped(ref: Georeference, grid: object, warnings: list[str]) -> Reordering:
    unit = ref.crs and ref.crs.unit
    if not unit or unit.kind != "angle":
        has = f"is in {ref.crs}" if ref.crs else "has no CRS; name it with --crs"
        raise InvalidValueError(f"--wrap needs longitude and latitude, and the image {has}")
    if not isinstance(grid, Reordering):
        raise InvalidValueError(
            "--wrap only reorders columns, so it cannot be combined with --pixel-size, control "
            "points or a rotation; rectify without it first, and then wrap the result"
        )
    return wrapped(grid, round(math.tau / unit.size, 6), warnings)


def _refuse_target(source: str, target: str, force: bool) -> None:
    if is_url(source) or is_url(target):
        raise InvalidValueError("rectify works on local files; download the image first")
    if os.path.exists(target):
        if os.path.samefile(source, target):
            raise InvalidValueError("rectify never overwrites its source; name a new file")
        if not force:
            raise FileAccessError("exists; --force replaces it", target)


def _as_overridden(
    page: Page, ref: Georeference, sidecars: list[Sidecar], warnings: list[str], *, placed: bool
) -> Georeference:
    """Takes what the tags lack from a sidecar that overrides them, and refuses a conflict."""
    for sidecar in sidecars:
        name, content, kind = sidecar.name, sidecar.content, sidecar.format
        if not (kind.overrides_tags and kind.holds & Aspect.BOTH and sidecar.gdal_reads):
            continue
        if sidecar.error:
            raise sidecar.error
        if how := crs_difference(ref, content) if placed else difference(ref, content):
            raise PlacementError(
                f"{name} {how}, and GDAL follows it; choose first with geotag fix --prefer tags "
                "or --prefer sidecar"
            )
        if content.has_placement and not ref.is_placed:
            ref = replace(adopt(page, sidecar, None).ref, crs=ref.crs)
            warnings.append(f"took the placement from {name}")
        if content.ref.crs and not ref.crs:
            ref = replace(ref, crs=content.ref.crs)
            warnings.append(f"took the CRS from {name}")
    return ref
