"""`fix`: repairs a file, or the tiles of a delivery."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Unpack

from geotag.api.edit import edit
from geotag.delivery.spec import Spec
from geotag.delivery.spec_file import as_spec
from geotag.files import StrPath
from geotag.operations.fix import Fix
from geotag.runs.batch import Executor
from geotag.runs.edit_result import EditResult
from geotag.runs.job import Job, PerFile
from geotag.runs.options import Options
from geotag.runs.targets import find_targets


def fix(path: StrPath, *, prefer: Collection[str] = (), **options: Unpack[Options]) -> EditResult:
    """Apply every safe repair to a file. A safe repair does not change what the file means.

    Args:
        path: The TIFF, which is edited in place.
        prefer: How to settle conflicts that could move the image, as listed under `Fix`.
        **options: The options of every edit, such as `dry_run`; see `edit`.

    Returns:
        What was repaired, in `repairs`, and what is still wrong, in `findings`.

    Raises:
        GeotagError: The file cannot be read or written. It is then left as it was.

    Examples:
        >>> geotag.fix("conflict.tif", prefer="tiepoint").changed
        True
    """
    return edit(path, Fix(prefer=prefer), **options)


@dataclass(frozen=True, kw_only=True)
class FixDelivery(PerFile):
    """`Fix` for `edit_many`, which first checks the files together as `validate_many` does.

    Attributes:
        spec: A specification or its TOML file. Without one, the files are compared with each other.
        prefer: As for `Fix`. With "spec", it also snaps tiles that are under a pixel off, and gives
            them the wanted CRS, raster type and missing nodata value.
    """

    spec: Spec | StrPath | None = None
    prefer: Collection[str] = ()

    def jobs(self, paths: list[str], workers: int | None, executor: Executor | None) -> list[Job]:
        """Check all the files, and return each with the repairs that it needs."""
        from geotag.api.spec import read_tiles
        from geotag.delivery.judge import Delivery
        from geotag.operations.conform import Conform

        spec, sound = as_spec(self.spec), Conform(prefer=self.prefer)
        targets = find_targets(paths, by_inode=True)
        tiles, own, failures = read_tiles(targets, spec, workers, executor)
        shared = Delivery(tiles, spec, len(failures)).faults
        faults = ([*own.get(each.name, ()), *shared.get(each.name, ())] for each in targets)
        return [
            Job(target, replace(sound, faults=found) if found else sound)
            for target, found in zip(targets, faults, strict=True)
        ]
