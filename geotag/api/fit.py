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
from geotag.errors import CrsError, FitError, InvalidValueError, naming
from geotag.files import StrPath
from geotag.fitting.assessment import Assessment, assess_labelled
from geotag.fitting.labels import Labels
from geotag.model.area import area_warning
from geotag.model.forms import FLAT, Form
from geotag.model.georeference import Georeference
from geotag.model.normalize import read_tiepoints
from geotag.model.point_conversion import points_in
from geotag.model.wording import reprojection_advice
from geotag.sidecars.format import PointsOptions
from geotag.text.shell import argument

_POOR_FIT_PIXELS = 0.5


class ImageFit(NamedTuple):
    """The result of `fit_image`.

    Attributes:
        path: The image.
        ref: The image's size and CRS, with the control points that were fitted.
        assessment: The model, its residuals and its warnings.
    """

    path: str
    ref: Georeference
    assessment: Assessment

    def __repr__(self) -> str:
        found = self.assessment
        fit = f"{found.model.name} to {len(found.points)} points, RMSE {found.rmse:.3g}"
        return f"<ImageFit {self.path!r}: {fit}>"

    def placed(self) -> Georeference:
        """Return the georeferencing with the fitted transform, ready for `geotag.write`.

        Raises:
            FitError: The model is not a similarity or an affine, so GeoTIFF cannot store it.
        """
        transform = self.assessment.model.transform
        if transform is None:
            raise FitError(
                f"GeoTIFF cannot store {self.assessment.model.name} as a transform; "
                "geotag rectify writes a new image through it",
                self.path,
            )
        return replace(self.ref, form=Form.NONE, z=FLAT).with_transform(transform)

    def plot(self, path: StrPath) -> None:
        """Draw the points and their residuals into a PNG, SVG or PDF file.

        Raises:
            GeotagError: The extra `plot` is not installed, or the file cannot be written.
        """
        from geotag.api.fit_plot import plot_fit

        plot_fit(self.assessment, (self.ref.width, self.ref.height), path)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `geotag fit --json` prints it."""
        return {"path": self.path, **self.assessment.to_dict()}


def fit_image(
    path: StrPath,
    model: str = "affine",
    *,
    points: StrPath | None = None,
    points_options: PointsOptions | None = None,
    crs: object = None,
    points_crs: object = None,
    exclude: Sequence[str | int] = (),
    page: int = 0,
) -> ImageFit:
    """Fit a model to an image's control points, and measure how far to trust it.

    It changes nothing. To store the result, pass `placed()` to `geotag.write`.

    Args:
        path: The image.
        model: "similarity", "affine", "projective", "poly2", "poly3" or "tps".
        points: A file of control points to use in place of the image's own tiepoints.
        points_options: How to read that file, where it could be read in two ways.
        crs: The CRS in which to fit. By default it is the image's, or the one that the file names.
        points_crs: The CRS of the points' coordinates, if that is another. They are converted.
        exclude: The names or numbers, from 1, of points to leave out.
        page: The page of a TIFF with several images, from 0.

    Returns:
        The model, the residual of each point, and a comparison with the other models.

    Raises:
        FitError: The points do not determine the model.
        CrsError: `crs` contradicts the points' own CRS, or their datum must be stated.
        GeotagError: The image or the points file cannot be read.

    Examples:
        >>> fitted = geotag.fit_image("bare.tif", points="points.csv", crs="EPSG:32633")
        >>> fitted.assessment.model.name
        'affine'
    """
    name, notes = shown(os.fspath(path)), list[str]()
    found = read_page(path, page)
    with naming(name):
        stated, given = (
            None if each is None else crs_from_user(each) for each in (crs, points_crs)
        )
        labels = Labels()
        if points is not None:
            file = PointsFile(points, points_options, given)
            ref, names = file.read_named(found.ref, notes, stated)
            labels = Labels(names)
        elif tiepoints := read_tiepoints(found.tags, found.ref.raster_type):
            ref = own_points_in(found.ref.with_control_points(tiepoints), given, stated, notes)
        else:
            raise FitError("the image has no control points; give them with --points FILE")
        ref = in_crs(ref, stated, name).unwrapped()
        assessment = assess_image(ref, model, labels, exclude)
    notes += filter(None, [area_warning(ref)])
    return ImageFit(name, ref, replace(assessment, warnings=(*notes, *assessment.warnings)))


def _projection_advice(ref: Georeference, assessment: Assessment) -> str | None:
    """A map's graticule is not a rectangle, so points in degrees miss however well they are set."""
    unit = ref.crs and ref.crs.unit
    is_poor = assessment.model.transform is not None and assessment.rmse_pixels > _POOR_FIT_PIXELS
    if not (ref.crs and unit and unit.kind == "angle" and is_poor) or assessment.suspects:
        return None
    return (
        "the fit is in degrees, in which a projected map is bent. If you know the map's "
        f"projection, give it with --crs and add --points-crs {argument(ref.crs.definition or '')}"
    )


def own_points_in(
    ref: Georeference, points_crs: Crs | None, crs: Crs | None, notes: list[str]
) -> Georeference:
    """Return an image with its own tiepoints converted from `points_crs`, if that is given."""
    if points_crs is None:
        return ref
    if not ref.control_points:
        raise InvalidValueError(
            "--points-crs is for control points, and the image has none; give them with --points"
        )
    target = crs or ref.crs or points_crs
    points = points_in(ref.control_points, points_crs, target, notes)
    return replace(ref, crs=target).with_control_points(points)


def in_crs(ref: Georeference, crs: Crs | None, path: str | None = None) -> Georeference:
    """Return the image in `crs`, but refuse to overrule a CRS, as the user may mean to convert."""
    if crs and ref.crs and not ref.crs.same_place_as(crs):
        if ref.control_points:
            source = argument(ref.crs.definition or "CRS")
            advice = f"If it is right, convert the points by adding --points-crs {source}"
        else:
            advice = reprojection_advice(crs, path)
        raise CrsError(
            f"the image's coordinates are in {ref.crs}, which is not the CRS given with --crs. If "
            f"the image's CRS is wrong, correct it first with geotag set --crs. {advice}"
        )
    return replace(ref, crs=crs or ref.crs)


def assess_image(
    ref: Georeference, model: str, labels: Labels, exclude: Sequence[str | int]
) -> Assessment:
    """Fit and judge an image's control points, without those that `exclude` names."""
    points = ref.control_points
    labels = labels.without([exclude] if isinstance(exclude, str) else exclude, len(points))
    assessment = assess_labelled(points, model, (ref.width, ref.height), labels)
    advice = _projection_advice(ref, assessment)
    return replace(assessment, warnings=(*assessment.warnings, advice)) if advice else assessment
