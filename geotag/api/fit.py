"""Fits the control points of an image."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from geotag.access.points_file import PointsFile
from geotag.access.reading import read_page
from geotag.access.standalone import crs_from_user
from geotag.access.urls import shown
from geotag.crs.value import Crs
from geotag.errors import CrsError, FitError, naming
from geotag.files import StrPath
from geotag.fitting.assessment import Assessment, assess_labelled
from geotag.fitting.labels import Labels
from geotag.model.forms import FLAT, Form
from geotag.model.georeference import Georeference
from geotag.model.normalize import read_tiepoints
from geotag.sidecars.format import PointsOptions


class ImageFit(NamedTuple):
    """`ref` is the image with the points that were fitted."""

    path: str
    ref: Georeference
    assessment: Assessment

    def placed(self) -> Georeference:
        """The image with the fitted transform, ready for `geotag.write`."""
        transform = self.assessment.model.transform
        if transform is None:
            raise FitError(
                f"GeoTIFF cannot store {self.assessment.model.name} as a transform; "
                "geotag rectify writes a new image through it",
                self.path,
            )
        return replace(self.ref, form=Form.NONE, z=FLAT).with_transform(transform)

    def plot(self, path: StrPath) -> None:
        from geotag.api.fit_plot import plot_fit

        plot_fit(self.assessment, (self.ref.width, self.ref.height), path)

    def to_dict(self) -> dict[str, Any]:
        return {"path": self.path, **self.assessment.to_dict()}


def fit_image(
    path: StrPath,
    model: str = "affine",
    *,
    points: StrPath | None = None,
    points_options: PointsOptions | None = None,
    crs: object = None,
    exclude: Sequence[str | int] = (),
    page: int = 0,
) -> ImageFit:
    """Fits and judges the image's tiepoints, or those in the file `points`, which are in `crs`.

    `exclude` holds the names or numbers of points to leave out.
    Returns an `ImageFit`. Raises `FitError` where the points do not determine the model.
    """
    name, notes = shown(os.fspath(path)), list[str]()
    found = read_page(path, page)
    with naming(name):
        stated, labels = None if crs is None else crs_from_user(crs), Labels()
        if points is not None:
            ref, names = PointsFile(points, points_options).read_named(found.ref, notes, stated)
            labels = Labels(names)
        elif tiepoints := read_tiepoints(found.tags, found.ref.raster_type):
            ref = found.ref.with_control_points(tiepoints)
        else:
            raise FitError("the image has no control points; give them with --points FILE")
        ref = in_crs(ref, stated).unwrapped()
        assessment = assess_image(ref, model, labels, exclude)
    return ImageFit(name, ref, replace(assessment, warnings=(*notes, *assessment.warnings)))


def in_crs(ref: Georeference, crs: Crs | None) -> Georeference:
    """Refuses to overrule a CRS: whoever asks for another may expect a reprojection."""
    if crs and ref.crs and not ref.crs.same_place_as(crs):
        raise CrsError(
            f"the coordinates are said to be in {ref.crs.name}, and --crs does not reproject; "
            "if that label is wrong, correct it first"
        )
    return replace(ref, crs=crs or ref.crs)


def assess_image(
    ref: Georeference, model: str, labels: Labels, exclude: Sequence[str | int]
) -> Assessment:
    points = ref.control_points
    labels = labels.without([exclude] if isinstance(exclude, str) else exclude, len(points))
    return assess_labelled(points, model, (ref.width, ref.height), labels)
