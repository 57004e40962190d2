"""A control-point file, read once and applied to any number of images."""

import os
from dataclasses import replace

from geotag.crs.value import Crs
from geotag.errors import naming
from geotag.files import StrPath, read_small
from geotag.model.georeference import Georeference
from geotag.sidecars import registry
from geotag.sidecars.format import Host, PointsOptions


class PointsFile:
    def __init__(self, path: StrPath, options: PointsOptions | None = None) -> None:
        self.path = os.fspath(path)
        self.options = options or PointsOptions()
        self.data = read_small(self.path)

    def read(
        self, image: Georeference, warnings: list[str], crs: Crs | None = None
    ) -> Georeference:
        return self.read_named(image, warnings, crs)[0]

    def read_named(
        self, image: Georeference, warnings: list[str], crs: Crs | None = None
    ) -> tuple[Georeference, tuple[str, ...]]:
        """The image with the file's points, and with its CRS if it names one; and their names.

        `crs` is about to be its CRS.
        """
        image = replace(image, crs=crs or image.crs)
        with naming(self.path):
            content = registry.named("points").read(self.data, Host(image, self.options))
        warnings += (f"{os.path.basename(self.path)}: {note}" for note in content.notes)
        placed = image.with_control_points(content.ref.control_points)
        theirs = content.ref.crs
        if theirs is None or (image.crs and image.crs.same_place_as(theirs)):
            return placed, content.point_names
        return replace(placed, crs=theirs), content.point_names
