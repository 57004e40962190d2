"""Fits the control points of an image."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

from geotag.access.points_file import PointsFile
from geotag.access.reading import read_page
from geotag.access.urls import shown
from geotag.errors import FitError, naming
from geotag.files import StrPath
from geotag.fitting.assessment import Assessment, assess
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
    page: int = 0,
) -> ImageFit:
    """Fits and judges the image's tiepoints, or those in the file `points`.

    Returns an `ImageFit`. Raises `FitError` where the points do not determine the model.
    """
    name, notes = shown(os.fspath(path)), list[str]()
    found = read_page(path, page)
    with naming(name):
        if points is not None:
            ref = PointsFile(points, points_options).read(found.ref, notes)
        elif tiepoints := read_tiepoints(found.tags, found.ref.raster_type):
            ref = found.ref.with_control_points(tiepoints)
        else:
            raise FitError("the image has no control points; give them with --points FILE")
        ref = ref.unwrapped()
        assessment = assess(ref.control_points, model, size=(ref.width, ref.height))
    return ImageFit(name, ref, replace(assessment, warnings=(*notes, *assessment.warnings)))
