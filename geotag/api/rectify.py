"""Writes a north-up copy of an image that has control points or a rotated transform."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from geotag.access.image import Image, require_readable
from geotag.access.points_file import PointsFile
from geotag.access.standalone import crs_from_user
from geotag.access.urls import is_url, shown
from geotag.api.fit import assess_image, in_crs, own_points_in
from geotag.errors import FileAccessError, InvalidValueError, PlacementError, TiffError, naming
from geotag.files import StrPath
from geotag.fitting.labels import Labels
from geotag.fitting.output_grid import output_grid
from geotag.fitting.solve import fit
from geotag.model.area import area_warning
from geotag.model.control_points import corner_points
from geotag.model.conversion import as_point
from geotag.model.forms import FLAT, Form
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.store import to_tags, with_keys
from geotag.model.tags import RawTags
from geotag.model.wording import describe_distance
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
from geotag.text.shell import quoted
from geotag.tiff.reader import Tiff, is_image, is_tiff, why_not_tiff
from geotag.tiff.source import FileSource

# GDAL would show these over the new pixels. They carry the image's whole name, so they are its own.
_OF_THE_OLD_TARGET = (".ovr", ".ovr.aux.xml", ".aux.xml", ".msk", ".msk.ovr", ".aux")


class Rectified(NamedTuple):
    """The new image that `rectify` wrote.

    Attributes:
        path: The new file.
        ref: Its size and georeferencing.
        rmse: The root mean square error of the fit to the control points, in map units. It is
            None where the source had a transform.
        warnings: What the user should know about the result.
    """

    path: str
    ref: Georeference
    rmse: float | None
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Rectified {self.path!r}: {self.ref.width} x {self.ref.height} pixels>"

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `geotag rectify --json` prints."""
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
    points_crs: object = None,
    exclude: Sequence[str | int] = (),
    pixel_size: float | Sequence[float] | None = None,
    resampling: Resampling = "nearest",
    wrap: bool = False,
    page: int = 0,
    force: bool = False,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Rectified:
    """Write a north-up copy of a TIFF that has control points, is rotated, or is south-up.

    An image that is only flipped or turned by right angles is reordered, and no value changes.
    Any other is resampled. The image is not reprojected, and the source is never changed.

    Args:
        source: A local TIFF.
        target: The new GeoTIFF.
        points: A file of control points to use in place of the source's own georeferencing.
        points_options: How to read that file, where it could be read in two ways.
        model: What to fit to control points: "similarity", "affine", "projective", "poly2",
            "poly3" or "tps".
        crs: The CRS of the new image. By default it is the source's, or the one that the points
            file names.
        points_crs: The CRS of the points' coordinates, if that is another. They are converted.
        exclude: The names or numbers, from 1, of points to leave out.
        pixel_size: The new pixels' width and height in map units, or one number for both. By
            default they have the area of the source's pixels.
        resampling: "nearest", "bilinear" or "cubic".
        wrap: Reorder the columns of a grid from 0 to 360°, so that it runs from -180 to 180.
        page: The page of a TIFF with several images, from 0.
        force: Replace `target` if it exists.
        jobs: The number of threads. By default there is one for each core.
        progress: Called after each tile with the number of tiles written and their total.

    Returns:
        The new file's path and georeferencing, the fit's error, and any warnings.

    Raises:
        PlacementError: The source has neither a transform nor control points.
        FitError: The points do not determine the model.
        TiffError: The pixels cannot be read as GDAL would read them.
        FileAccessError: `target` exists, or cannot be written.
        MissingExtraError: The source's compression needs the `codecs` extra.

    Examples:
        >>> new = geotag.rectify("bare.tif", "map.tif", points="points.csv", crs="EPSG:32633")
        >>> new.ref.parameters.rotation
        0.0
    """
    source, target = os.fspath(source), os.fspath(target)
    if resampling not in get_args(Resampling):
        raise InvalidValueError(f"--resampling is nearest, bilinear or cubic, not {resampling!r}")
    with naming(shown(source)):
        _refuse_target(source, target, force)
        with closing(FileSource.open(source)) as file:
            _refuse_other_format(source, file.head)
            image = Image(Tiff(file))
            found = image.page(page)
            sidecars = image.sidecars(source, sidecars_of(source), found)
        ref, labels, warnings = found.ref, Labels(), list[str]()
        stated, given = (
            None if each is None else crs_from_user(each) for each in (crs, points_crs)
        )
        if points is not None:
            ref, names = PointsFile(points, points_options, given).read_named(ref, warnings, stated)
            ref, labels = _as_overridden(found, ref, sidecars, warnings, placed=True), Labels(names)
        else:
            require_readable(found.tags)
            ref = _as_overridden(found, ref, sidecars, warnings, placed=False)
            if given and not ref.control_points:
                raise InvalidValueError("--points-crs needs control points, and the image has none")
            ref = own_points_in(ref, given, stated, warnings)
        ref = in_crs(ref, stated, shown(source)).unwrapped()
        ref.require_placement()
        size, rmse = (ref.width, ref.height), None
        if ref.transform is not None and exclude:
            raise InvalidValueError("--exclude needs control points, and the image has a transform")
        grid: Warping | Reordering | None = None
        if ref.transform is not None and pixel_size is None:
            grid = reordering(ref.transform, *size)
        if wrap:
            grid = _wrapped(ref, grid, warnings)
        elif grid is None:
            if ref.transform is None:
                assessment = assess_image(ref, model, labels, exclude)
                fitted, rmse = assessment.model, assessment.rmse
                warnings += filter(None, (*assessment.warnings, assessment.advice))
                if not fitted.is_smooth and (miss := assessment.leave_one_out_rmse):
                    warnings.append(
                        "a spline passes through every point, so its RMSE says nothing; it misses "
                        f"points that are left out by {describe_distance(miss, ref.crs)}"
                    )
            else:
                fitted = fit(corner_points(ref.transform, *size), size=size)
            grid = Warping(fitted, output_grid(fitted, *size, _both_sides(pixel_size)))
        placed = _on_grid(ref, grid)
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
    warnings += filter(None, [area_warning(placed)])
    warnings += _clear_old_sidecars(target)
    return Rectified(target, placed, rmse, tuple(warnings))


def _both_sides(pixel_size: float | Sequence[float] | None) -> Point | None:
    if pixel_size is None:
        return None
    sides = list(pixel_size) if isinstance(pixel_size, Iterable) else [pixel_size]
    return as_point(sides * 2 if len(sides) == 1 else sides, "pixel_size")


def _on_grid(ref: Georeference, grid: Warping | Reordering) -> Georeference:
    z = FLAT if ref.z.needs_matrix or ref.form != Form.TIEPOINT_SCALE else ref.z
    unplaced = replace(ref, width=grid.width, height=grid.height, form=Form.NONE, z=z, rpc=None)
    return unplaced.with_transform(grid.transform)


def _clear_old_sidecars(target: str) -> list[str]:
    """Delete the files that belong only to the image that was replaced, and warn of the others."""
    warnings = []
    for ending in _OF_THE_OLD_TARGET:
        for stale in filter(os.path.isfile, (target + ending, target + ending.upper())):
            with naming(stale):
                os.unlink(stale)
            warnings.append(f"removed {os.path.basename(stale)}, which was the old image's")
    for each in sidecars_of(target):
        warnings.append(
            f"{os.path.basename(each.path)} is older than the image, and some programs may place "
            "the image by it; delete it if it is out of date"
        )
    return warnings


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


def _refuse_other_format(source: str, head: bytes) -> None:
    if is_image(head) and not is_tiff(head):
        copy = quoted(os.path.splitext(source)[0] + "-copy.tif")
        raise TiffError(
            f"{why_not_tiff(head)}, and rectify reads only TIFFs. Save the image as a TIFF first; "
            f"this command keeps its georeferencing: gdal_translate {quoted(source)} {copy}"
        )


def _refuse_target(source: str, target: str, force: bool) -> None:
    if is_url(source) or is_url(target):
        raise InvalidValueError("rectify works on local files; download the image first")
    if os.path.exists(target):
        if os.path.samefile(source, target):
            raise InvalidValueError("rectify never overwrites its source; name a new file")
        if not force:
            raise FileAccessError("the file exists; --force replaces it", target)


def _as_overridden(
    page: Page, ref: Georeference, sidecars: list[Sidecar], warnings: list[str], *, placed: bool
) -> Georeference:
    """Take what the tags lack from a sidecar that overrides them, and refuse a conflict."""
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
