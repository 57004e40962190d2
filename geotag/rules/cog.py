"""Whether a file is a Cloud Optimized GeoTIFF, and whose rule it breaks if not."""

import os
from collections.abc import Iterator

from geotag.access.image import Image
from geotag.rules import container
from geotag.rules.base import Severity
from geotag.rules.catalog import check_page
from geotag.tiff.cog_check import layout_fault, standard_faults
from geotag.tiff.survey import Survey


def is_cog(image: Image, location: str = "") -> bool:
    """Return whether a file passes the profile `cog`, as far as its directories show."""
    survey = Survey(image.tiff)
    return has_cog_layout(image, survey, location) and not first_error(image, survey)


def has_cog_layout(image: Image, survey: Survey, location: str) -> bool:
    """Return whether a file is a COG, provided that it is a valid GeoTIFF."""
    return not (standard_faults(image.tiff) or gdal_fault(image, survey, location))


def gdal_fault(image: Image, survey: Survey, location: str) -> str | None:
    """Return what GDAL's validator objects to in the layout of the file at `location`."""
    fault = layout_fault(survey, image.directories[0])
    if (
        not fault
        and location
        and not image.tiff.source.remote
        and os.access(location + ".ovr", os.F_OK)
    ):
        return "its overviews are in an .ovr file"
    return fault


def ogc_faults(image: Image, survey: Survey) -> Iterator[tuple[str, str]]:
    """Yield each requirement of OGC 21-026 that the file breaks, and how."""
    yield from standard_faults(image.tiff).items()
    if rule := first_error(image, survey):
        yield "geotiff-keys/basic-metadata-format", f"the file is no valid GeoTIFF (see {rule})"


def first_error(image: Image, survey: Survey) -> str | None:
    """Return the name of the first rule that makes the file an invalid GeoTIFF, if any does."""
    problems = list(container.check(survey))
    for number in image.georeferenced():
        problems += check_page(image.page(number))
    errors = (p for p in problems if p.reported_severity == Severity.ERROR)
    return next((problem.rule.name for problem in errors), None)
