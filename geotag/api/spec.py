"""Learns a specification from a good delivery."""

from contextlib import closing
from typing import NamedTuple

from geotag.access.image import Image
from geotag.access.reading import open_source
from geotag.delivery.judge import Delivery
from geotag.delivery.spec import Spec, read_spec
from geotag.delivery.tile import Tile, tile_of
from geotag.errors import InvalidValueError
from geotag.files import StrPath
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.targets import Paths, Target, find_targets
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey


class LearntSpec(NamedTuple):
    """`differing` are the files that do not meet it, and `failures` those that cannot be read."""

    spec: Spec
    differing: tuple[str, ...]
    failures: tuple[Failure, ...]


def learn_spec(
    paths: Paths, *, jobs: int | None = 1, executor: Executor | None = None
) -> LearntSpec:
    """Returns what is usual in a delivery. Raises `InvalidValueError` where it is no tile set."""
    tiles, failures = read_tiles(find_targets(paths), jobs, executor)
    if not tiles:
        raise (
            failures[0].error if failures else InvalidValueError("there are no files to learn from")
        )
    delivery = Delivery(tiles, None)
    if not delivery.is_set:
        raise InvalidValueError(
            "the files have no pixel size and grid in common, so they are no tile set"
        )
    spec = delivery.learnt()
    differing = tuple(path for path, faults in Delivery(tiles, spec).faults.items() if faults)
    return LearntSpec(spec, differing, tuple(failures))


def as_spec(spec: Spec | StrPath | None) -> Spec | None:
    return spec if spec is None or isinstance(spec, Spec) else read_spec(spec)


def read_tiles(
    targets: list[Target], jobs: int | None, executor: Executor | None
) -> tuple[list[Tile], list[Failure]]:
    results = list(Batch(EachFile(_tile), targets, jobs=jobs, executor=executor))
    return [r for r in results if not isinstance(r, Failure)], [
        r for r in results if isinstance(r, Failure)
    ]


def _tile(target: Target) -> Tile:
    with closing(open_source(target.location)) as source:
        image = Image(Tiff(source))
        page = image.page(image.georeferenced()[0])
        return tile_of(target.name, target.location, image, Survey(image.tiff), page)
