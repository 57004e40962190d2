"""The command `info`, which shows where an image is."""

import os
from collections.abc import Iterator
from functools import partial

import click

from geotag.access.image import PageChoice
from geotag.api.info import CORNER_NAMES, Info, describe
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.model.forms import Form, RasterType
from geotag.model.wording import describe_location, describe_place, describe_point
from geotag.runs.batch import Batch, EachFile
from geotag.runs.targets import Paths, find_targets
from geotag.text.wording import count_of

_FORMS = {
    Form.TIEPOINT_SCALE: "tiepoint and pixel scale",
    Form.MATRIX: "matrix (tag 34264)",
    Form.LEGACY_MATRIX: "legacy matrix (tag 33920)",
    Form.CONTROL_POINTS: "control points only",
    Form.NONE: "none in the tags",
}
_RASTER_TYPES = {RasterType.AREA: "PixelIsArea", RasterType.POINT: "PixelIsPoint"}
_POINTS_SHOWN = 8


@click.command(
    "info", epilog=options.examples("info dem.tif", "info --json tiles/", "info scan.jgw")
)
@options.paths
@options.as_json
@options.pages
@options.workers
def info_command(
    paths: Paths, as_json: bool, page: PageChoice, jobs: int | None, scheduler: str | None
) -> int:
    """Show where an image is, and which source says so."""
    with cluster(scheduler) as executor:
        # Formatting is a third of the work, so the workers do that too.
        work = EachFile(partial(_worded, as_json), first=partial(describe, choice=page or 0))
        batch = Batch(work, find_targets(paths), jobs=jobs, executor=executor)
        run = BatchRun(batch, as_json=as_json)
        for pages in run:
            run.count("read")
            for path, text, warnings in pages:
                console.write(text)
                console.warn_about(path, warnings)
    return run.finish()


def _worded(as_json: bool, pages: list[Info]) -> list[tuple[str, str, tuple[str, ...]]]:
    """Return the path, the output and the warnings of each page."""
    if as_json:
        return [(each.path, console.json_line(each.to_dict()), ()) for each in pages]
    return [(each.path, console.text_lines(*_lines(each)), each.warnings) for each in pages]


def _lines(described: Info) -> Iterator[str]:
    heading = f" (page {described.page} of 0 to {described.pages - 1})"
    yield described.path + (heading if described.pages > 1 else "")
    yield from (f"  {label:<12} {text}" for label, text in _facts(described))


def _facts(described: Info) -> Iterator[tuple[str, str]]:
    ref = described.ref
    yield "Size", f"{ref.width:,} x {ref.height:,} pixels" if ref.width else "unknown"
    if described.source == "tags":
        yield "Placement", f"{_FORMS[ref.form]}, {_RASTER_TYPES[ref.raster_type]}"
    else:
        yield "Source", f"{described.source} file"
    unit = f", in {ref.crs.unit.name}" if ref.crs and ref.crs.unit else ""
    epoch = f", at epoch {ref.crs.epoch:g}" if ref.crs and ref.crs.epoch else ""
    yield "CRS", f"{ref.crs}{unit}{epoch}" if ref.crs else "none"
    if described.center_lonlat:
        yield "Centre", describe_location(described.center_lonlat)
    if ref.transform is not None and (parameters := ref.parameters):
        yield "Pixel size", "{:.12g} x {:.12g}".format(*parameters)
        angles = " (rotation {2:.9g}°, axis angle {3:.9g}°)".format(*parameters)
        yield "Orientation", parameters.describe() + (angles if parameters[2:] != (0, -90) else "")
        corners = [
            describe_point(corner) for corner in ref.corners or [(ref.transform.c, ref.transform.f)]
        ]
        for index, corner in enumerate(corners):
            degrees = described.corners_lonlat and "lon {:.7f}, lat {:.7f}".format(
                *described.corners_lonlat[index]
            )
            text = f"{corner:<{max(map(len, corners))}}  {degrees or ''}"
            yield CORNER_NAMES[index].replace("_", " ").capitalize(), text.rstrip()
    elif described.corners_lonlat:
        for name, place in zip(CORNER_NAMES, described.corners_lonlat, strict=True):
            yield name.replace("_", " ").capitalize(), "lon {:.7f}, lat {:.7f}".format(*place)
    if rpc := ref.rpc:
        middle = describe_place((rpc.long_off, rpc.lat_off))
        yield "RPCs", f"about {middle}, at a mean height of {rpc.height_off:g} m"
    if any(ref.z):
        yield "Heights", f"z = value * {ref.z.scale:.12g} + {ref.z.offset:.12g}"
    for number, point in enumerate(ref.control_points[:_POINTS_SHOWN], 1):
        yield (
            f"Point {number}",
            f"pixel {describe_point(point[:2])} is at {describe_point(point[2:4])}",
        )
    if len(ref.control_points) > _POINTS_SHOWN:
        yield "", f"and {count_of(len(ref.control_points) - _POINTS_SHOWN, 'more point')}"
    if described.cog:
        yield "Layout", "Cloud Optimized GeoTIFF (COG)"
    for sidecar in described.sidecars:
        yield "Sidecar", f"{os.path.basename(sidecar.path)} {sidecar.detail}"
    if described.sidecars:
        used = [os.path.basename(each.path) for each in described.sidecars if each.used_by_gdal]
        yield (
            "GDAL uses",
            " and ".join(used)
            or ("the tags" if described.source == "tags" else "none of these files"),
        )
