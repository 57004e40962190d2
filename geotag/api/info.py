"""Where an image is, and which source says so."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from geotag.access.image import PageChoice
from geotag.access.memory import InMemory, Readable
from geotag.access.reading import open_image, open_source
from geotag.access.standalone import is_sidecar, load_standalone, with_sidecar_rpc
from geotag.api.validate import find_problems
from geotag.errors import naming
from geotag.model.footprint import corners_in_degrees
from geotag.model.forms import matrix_of
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import place_of
from geotag.model.normalize import placing_matrix
from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.model.towns import Place, place_at
from geotag.rules.cog import first_error, has_cog_layout
from geotag.runs.batch import Batch, EachFile, Executor
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.agreement import (
    difference,
    gdal_sources,
)
from geotag.sidecars.format import Aspect
from geotag.sidecars.load import Sidecar
from geotag.tiff.survey import Survey

CORNER_NAMES = ("upper_left", "upper_right", "lower_right", "lower_left")


class SidecarInfo(NamedTuple):
    """A file beside an image that also holds georeferencing.

    Attributes:
        path: The sidecar.
        format: Its format, such as "world".
        agrees: Whether it agrees with the tags; None if they have nothing in common to compare.
        used_by_gdal: Whether GDAL, and so QGIS and rasterio, follow this file.
        detail: How it relates to the tags, in words.
    """

    path: str
    format: str
    agrees: bool | None
    used_by_gdal: bool
    detail: str


@dataclass(frozen=True)
class Info:
    """The result of `info`: where one page of an image is, and which source says so.

    Attributes:
        path: The file.
        ref: Its size, placement and CRS.
        page: The page that is described, from 0.
        pages: The number of pages in the file.
        source: "tags" for a TIFF, or else the format of the picture or sidecar that was read.
        matrix: The placement as 16 values, row by row, as the ModelTransformation tag holds it.
        corners_lonlat: The outer corners on WGS 84, clockwise from the upper left.
        sidecars: The files beside the image that also hold georeferencing.
        warnings: The errors and warnings that `validate` would report.
        cog: Whether the file is a Cloud Optimized GeoTIFF, as far as its directories show.
        center_lonlat: The image's centre on WGS 84, or None if it has no place on the Earth.
    """

    path: str
    ref: Georeference
    page: int = 0
    pages: int = 1
    source: str = "tags"
    matrix: tuple[float, ...] | None = None
    corners_lonlat: tuple[Point, ...] | None = None
    sidecars: tuple[SidecarInfo, ...] = ()
    warnings: tuple[str, ...] = ()
    cog: bool = False
    center_lonlat: Point | None = None

    @property
    def place(self) -> Place | None:
        """The town nearest to the image's centre, or None if none is known within 300 km."""
        return place_at(self.center_lonlat)

    def __repr__(self) -> str:
        ref = self.ref
        return (
            f"<Info {self.path!r}: {ref.width} x {ref.height}, {ref.crs or 'no CRS'}, {ref.form}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the description as `geotag info --json` prints it."""
        ref, place, parameters = self.ref, self.place, self.ref.parameters
        return {
            "path": self.path,
            "page": self.page,
            "pages": self.pages,
            "width": ref.width or None,
            "height": ref.height or None,
            "source": self.source,
            "form": ref.form,
            "raster_type": ref.raster_type,
            "geotransform": ref.geotransform,
            "matrix": self.matrix,
            "bounds": ref.bounds,
            "corners": _named(ref.corners),
            "corners_lonlat": _named(self.corners_lonlat),
            "parameters": parameters and parameters._asdict(),
            "control_points": [point._asdict() for point in ref.control_points],
            "crs": ref.crs and ref.crs.to_dict(),
            "rpc": ref.rpc and ref.rpc.to_dict(),
            "sidecars": [sidecar._asdict() for sidecar in self.sidecars],
            "warnings": self.warnings,
            "cog": self.cog,
            "place": place and place._asdict(),
        }


def _named(corners: Sequence[Point] | None) -> dict[str, Point] | None:
    return dict(zip(CORNER_NAMES, corners, strict=True)) if corners else None


def info(path: Readable, page: int = 0) -> Info:
    """Describe where an image is, and whether its sidecars agree with it.

    Args:
        path: A TIFF, a JPEG or PNG picture, or a sidecar such as a world file.
        page: The page of a TIFF with several images, from 0.

    Returns:
        The georeferencing, the corners in degrees, the nearest town, and any warnings.

    Raises:
        GeotagError: The file cannot be read.

    Examples:
        >>> found = geotag.info("clean.tif")
        >>> found.ref.crs.epsg, found.place.country
        (32633, 'Malta')
    """
    target = Target.of(path)
    with naming(target.name):
        return describe(target, page)[0]


def info_many(
    paths: Paths, *, page: PageChoice = 0, jobs: int | None = 1, executor: Executor | None = None
) -> Batch[list[Info]]:
    """Describe many images, as `info` does one.

    Args:
        paths: Files, folders, glob patterns or URLs.
        page: A page, from 0, or "all".
        jobs: The number of worker processes; None uses every core.
        executor: An executor, such as a Dask client, to use in place of local workers.

    Returns:
        A batch that yields, for each file, a list with an `Info` for each page, or a `Failure`.

    Raises:
        InvalidValueError: `jobs` is less than 1.
    """
    work = EachFile(partial(describe, choice=page))
    return Batch(work, find_targets(paths), jobs=jobs, executor=executor)


def describe(target: Target, choice: PageChoice) -> list[Info]:
    """Return an `Info` for each chosen page of one file."""
    with closing(open_source(target.location)) as source:
        if not isinstance(target.path, InMemory) and is_sidecar(target.path, source):
            return [_describe_sidecar(target.name, load_standalone(target.location, source))]
        image = open_image(target.location, source, target.sidecars)
        is_tiff = image.format == "tiff"
        pages = [image.readable_page(number) for number in image.chosen(choice)]
        sidecars = image.sidecars(target.location, target.sidecars, pages[0])
        warnings: dict[int, list[str]] = {}
        survey = Survey(image.tiff)
        for finding in find_problems(target, image, survey, pages, sidecars):
            if finding.fails(strict=True):
                warnings.setdefault(finding.page, []).append(finding.message)
        cog = is_tiff and has_cog_layout(
            image, survey, "" if target.among_tiffs else target.location
        )
        # A COG must be a valid GeoTIFF too. A file whose pages all passed above, with no help
        # from sidecars, is known to be one.
        if cog and (warnings or sidecars or len(pages) < len(image.directories)):
            cog = not first_error(image, survey)
    return [
        Info(
            str(target.name),
            ref := with_sidecar_rpc(page, () if page.number else sidecars).ref,
            page.number,
            len(image.directories),
            "tags" if is_tiff else image.format,
            matrix=tuple(placing[1]) if (placing := placing_matrix(page.tags)) else None,
            corners_lonlat=None if ref.control_points else corners_in_degrees(ref),
            sidecars=tuple(_judge(page, sidecars)) if sidecars and not page.number else (),
            warnings=tuple(warnings.get(page.number, ())),
            cog=cog,
            center_lonlat=_centre(ref),
        )
        for page in pages
    ]


def _centre(ref: Georeference) -> Point | None:
    if (
        ref.rpc
        and not ref.is_placed
        and abs(ref.rpc.long_off) <= 360
        and abs(ref.rpc.lat_off) <= 90
    ):
        return ref.rpc.long_off, ref.rpc.lat_off
    return place_of(ref)


def _describe_sidecar(name: str, sidecar: Sidecar) -> Info:
    ref = sidecar.content.ref
    matrix = tuple(matrix_of(ref, ref.transform)) if ref.transform else None
    return Info(
        name,
        ref,
        source=sidecar.format.name,
        matrix=matrix,
        warnings=sidecar.content.notes,
        center_lonlat=_centre(ref),
    )


def _judge(page: Page, sidecars: Sequence[Sidecar]) -> Iterator[SidecarInfo]:
    lacking = "" if page.in_sidecars else " that the tags lack"
    page = replace(page, tags=RawTags()) if page.in_sidecars else page
    ref = page.ref
    used = gdal_sources(page, sidecars)
    for sidecar in sidecars:
        content, agrees = sidecar.content, None
        if sidecar.error:
            detail = f"cannot be read: {sidecar.error.reason}"
        elif (Aspect.of(content.ref) | content.opaque) & Aspect.of(ref):
            how = difference(ref, content)
            agrees, detail = how is None, how or "agrees with the tags"
        elif content.has_placement or Aspect.of(content.ref):
            part = "placement" if content.has_placement else "CRS" if content.ref.crs else "RPCs"
            detail = f"gives the {part}{lacking}"
        else:
            detail = "holds no georeferencing"
        by_gdal = any(sidecar is each for each in used)
        yield SidecarInfo(sidecar.path, sidecar.format.name, agrees, by_gdal, detail)
