"""A control-point file, read once and applied to any number of images."""

import os
from dataclasses import replace

from geotag.crs.value import Crs
from geotag.errors import naming
from geotag.files import StrPath, read_small
from geotag.model.georeference import Georeference
from geotag.model.point_conversion import points_in
from geotag.sidecars import registry
from geotag.sidecars.format import Format, Host, PointsOptions

_BLANKS_AND_BYTE_ORDER_MARKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


class PointsFile:
    """The file that `--points` names, or its `data` if it is not on the disk.

    `points_crs` is the CRS of its coordinates, if the user has stated one.
    """

    def __init__(
        self,
        path: StrPath,
        options: PointsOptions | None = None,
        points_crs: Crs | None = None,
        data: bytes | None = None,
    ) -> None:
        self.path = os.fspath(path)
        self.options = options or PointsOptions()
        self.points_crs = points_crs
        self.data = read_small(self.path) if data is None else data

    @property
    def _format(self) -> Format:
        is_json = self.data[:64].lstrip(_BLANKS_AND_BYTE_ORDER_MARKS).startswith(b"{")
        return registry.known("iiif" if is_json else "points")

    def read(
        self, image: Georeference, warnings: list[str], crs: Crs | None = None
    ) -> Georeference:
        """As `read_named`, without the names."""
        return self.read_named(image, warnings, crs)[0]

    def read_named(
        self, image: Georeference, warnings: list[str], crs: Crs | None = None
    ) -> tuple[Georeference, tuple[str, ...]]:
        """Return the image with the file's points, and the names of those points.

        With `points_crs`, the points are converted into `crs` or else into the image's CRS.
        Without it, the result has the CRS that the file names, if the file names one.
        """
        target = crs or image.crs
        host = Host(replace(image, crs=self.points_crs or target), self.options)
        with naming(self.path):
            content = self._format.read(self.data, host)
            notes, points = list(content.notes), list(content.ref.control_points)
            source = self.points_crs or content.ref.crs
            if self.points_crs and content.ref.crs and source != content.ref.crs:
                notes.append(f"it names {content.ref.crs}, and --points-crs overrules that")
            if source and target and (self.points_crs or content.on_the_ground):
                points = points_in(points, source, target, notes)
            elif source and not (target and target.same_place_as(source)):
                target = source
        warnings += (f"{os.path.basename(self.path)}: {note}" for note in notes)
        return replace(image, crs=target).with_control_points(points), content.point_names
