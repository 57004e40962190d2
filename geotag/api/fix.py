"""`fix`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Unpack

from geotag.api.edit import edit
from geotag.api.spec import as_spec, read_tiles
from geotag.delivery.judge import Delivery
from geotag.delivery.spec import Spec
from geotag.files import StrPath
from geotag.operations.conform import Conform
from geotag.operations.fix import Fix
from geotag.runs.batch import Executor
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options
from geotag.runs.per_file import PerFile
from geotag.runs.targets import Target, find_targets


def fix(path: StrPath, *, prefer: Collection[str] = (), **options: Unpack[Options]) -> EditResult:
    """Applies every safe repair, and the choices in `prefer`. Returns and raises as `edit` does."""
    return edit(path, Fix(prefer=prefer), **options)


@dataclass(frozen=True, kw_only=True)
class FixDelivery(PerFile):
    """`Fix` for `edit_many`, with the tiles judged against a `spec` or else against each other."""

    spec: Spec | StrPath | None = None
    prefer: Collection[str] = ()
    repeatable = True

    def targets(
        self, paths: list[str], jobs: int | None, executor: Executor | None
    ) -> list[Target]:
        spec, sound = as_spec(self.spec), Conform(prefer=self.prefer)
        targets = find_targets(paths, by_inode=True)
        faults = Delivery(read_tiles(targets, jobs, executor)[0], spec).faults
        return [
            each._replace(
                own=replace(sound, faults=faults[each.name]) if each.name in faults else sound
            )
            for each in targets
        ]
