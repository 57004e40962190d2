"""Where an image is, and which source says so."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from geotag.access.image import Image, PageChoice
from geotag.access.memory import InMemory, Readable
from geotag.access.pictures import Picture, read_picture
from geotag.access.reading import open_source
from geotag.access.standalone import is_sidecar, load_standalone, with_sidecar_rpc
from geotag.api.validate import find_problems
from geotag.errors import naming
from geotag.model.footprint import corners_in_degrees
from geotag.model.forms import matrix_of
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.normalize import placing_matrix
from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.runs.batch import Batch, EachFile, Executor
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.agreement import (
    difference,
    gdal_sources,
)
from geotag.sidecars.format import Aspect
from geotag.sidecars.load import Sidecar
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey

CORNER_NAMES = ("upper_left", "upper_right", "lower_right", "lower_left")


class SidecarInfo(NamedTuple):
    """`agrees` is None where the sidecar and the tags have nothing in common to compare."""

    path: str
    format: str
    agrees: bool | None
    used_by_gdal: bool
    detail: str


@dataclass(frozen=True)
class Info:
    """One page. `source` is "tags", or the format of a sidecar that was read on its own."""

    path: str
    ref: Georeference
    page: int = 0
    pages: int = 1
    source: str = "tags"
    matrix: tuple[float, ...] | None = None
    corners_lonlat: tuple[Point, ...] | None = None
    sidecars: tuple[SidecarInfo, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        ref = self.ref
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
            "parameters": ref.parameters and ref.parameters._asdict(),
            "control_points": [point._asdict() for point in ref.control_points],
            "crs": ref.crs and ref.crs.to_dict(),
            "rpc": ref.rpc and ref.rpc.to_dict(),
            "sidecars": [sidecar._asdict() for sidecar in self.sidecars],
            "warnings": self.warnings,
        }


def _named(corners: Sequence[Point] | None) -> dict[str, Point] | None:
    return dict(zip(CORNER_NAMES, corners, strict=True)) if corners else None


def info(path: Readable, page: int = 0) -> Info:
    """Describes one page of a TIFF, or a world file or another sidecar.

    Returns an `Info`, and raises a `GeotagError` where the file cannot be read.
    """
    target = Target.of(path)
    with naming(target.name):
        return _describe(target, page)[0]


def info_many(
    paths: Paths, *, page: PageChoice = 0, jobs: int | None = 1, executor: Executor | None = None
) -> Batch[list[Info]]:
    """Returns a batch with a list of `Info`, one for each page asked for, for each file.

    Raises `InvalidValueError` for a wrong number of jobs.
    """
    work = EachFile(partial(_describe, choice=page))
    return Batch(work, find_targets(paths), jobs=jobs, executor=executor)


def _describe(target: Target, choice: PageChoice) -> list[Info]:
    with closing(open_source(target.location)) as source:
        if not isinstance(target.path, InMemory) and is_sidecar(target.path, source):
            return [_describe_sidecar(target.name, load_standalone(target.location, source))]
        if picture := read_picture(target.location, source):
            return [_describe_picture(target.name, picture)]
        image = Image(Tiff(source))
        pages = [image.readable_page(number) for number in image.chosen(choice)]
        sidecars = image.sidecars(target.location, target.sidecars, pages[0])
        warnings: dict[int, list[str]] = {}
        for finding in find_problems(target, image, Survey(image.tiff), pages, sidecars):
            if finding.fails(strict=True):
                warnings.setdefault(finding.page, []).append(finding.message)
    return [
        Info(
            str(target.name),
            ref := with_sidecar_rpc(page, () if page.number else sidecars).ref,
            page.number,
            len(image.directories),
            matrix=tuple(placing[1]) if (placing := placing_matrix(page.tags)) else None,
            corners_lonlat=None if ref.control_points else corners_in_degrees(ref),
            sidecars=() if page.number else tuple(_judge(page, sidecars)),
            warnings=tuple(warnings.get(page.number, ())),
        )
        for page in pages
    ]


def _describe_picture(name: str, picture: Picture) -> Info:
    ref, bare = picture.page.ref, replace(picture.page, tags=RawTags())
    return Info(
        name,
        ref,
        source=picture.format,
        matrix=tuple(matrix_of(ref, ref.transform)) if ref.transform else None,
        corners_lonlat=None if ref.control_points else corners_in_degrees(ref),
        sidecars=tuple(_judge(bare, picture.sidecars)),
        warnings=picture.warnings,
    )


def _describe_sidecar(name: str, sidecar: Sidecar) -> Info:
    ref = sidecar.content.ref
    matrix = tuple(matrix_of(ref, ref.transform)) if ref.transform else None
    return Info(
        name, ref, source=sidecar.format.name, matrix=matrix, warnings=sidecar.content.notes
    )


def _judge(page: Page, sidecars: Sequence[Sidecar]) -> Iterator[SidecarInfo]:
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
            detail = f"gives the {part} that the tags lack"
        else:
            detail = "holds no georeferencing"
        by_gdal = any(sidecar is each for each in used)
        yield SidecarInfo(sidecar.path, sidecar.format.name, agrees, by_gdal, detail)
