"""`spec`: writes down what is usual in a good delivery as a specification."""

from contextlib import closing
from functools import partial
from typing import NamedTuple

from geotag.access.image import Image
from geotag.access.reading import open_source
from geotag.delivery.findings import Fault
from geotag.delivery.judge import Delivery, own_faults
from geotag.delivery.learn import learnt_spec
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Tile, tile_of
from geotag.errors import InvalidValueError
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.targets import Paths, Target, find_targets
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey


class LearntSpec(NamedTuple):
    """What `learn_spec` returns.

    Attributes:
        spec: The specification that most of the files meet.
        differing: The paths of the files that do not meet it.
        failures: The files that cannot be read.
    """

    spec: Spec
    differing: tuple[str, ...]
    failures: tuple[Failure, ...]


def learn_spec(
    paths: Paths, *, jobs: int | None = 1, executor: Executor | None = None
) -> LearntSpec:
    """Return the specification that a good delivery, or one sample file, meets.

    Args:
        paths: Files, folders, glob patterns or URLs.
        jobs: The number of processes, or None for one on each core.
        executor: Runs the work elsewhere, in place of `jobs`.

    Returns:
        The specification, and the files that do not meet it because they differ from the majority.
        Where the files are several products, such as images and masks, each product gets its own
        section (a layer) in the specification.

    Raises:
        InvalidValueError: The files have no pixel size in common.
        GeotagError: No file can be read.

    Examples:
        >>> geotag.learn_spec("clean.tif").spec.dtype
        'uint8'
    """
    tiles, _, failures = read_tiles(find_targets(paths), None, jobs, executor)
    if not tiles:
        raise (
            failures[0].error
            if failures
            else InvalidValueError(
                "there are no files to learn from; name at least one GeoTIFF that is "
                "known to be right"
            )
        )
    delivery = Delivery(tiles, None)
    if not delivery.is_set:
        raise InvalidValueError(
            "the files have no pixel size in common, so they are no tile set; "
            "name one product's folder, or one sample file"
        )
    spec, differing = learnt_spec(delivery, tiles)
    return LearntSpec(spec, tuple(differing), tuple(failures))


def read_tiles(
    targets: list[Target], spec: Spec | None, jobs: int | None, executor: Executor | None
) -> tuple[list[Tile], dict[str, list[Fault]], list[Failure]]:
    """Return the tiles, what each by itself breaks of `spec`, and the unreadable files."""
    results = list(Batch(EachFile(partial(_tile, spec)), targets, jobs=jobs, executor=executor))
    read = [each for each in results if not isinstance(each, Failure)]
    failures = [each for each in results if isinstance(each, Failure)]
    return [tile for tile, _ in read], {tile.path: own for tile, own in read if own}, failures


def _tile(spec: Spec | None, target: Target) -> tuple[Tile, list[Fault]]:
    with closing(open_source(target.location)) as source:
        image = Image(Tiff(source))
        opened = (
            target.name,
            target.location,
            image,
            Survey(image.tiff),
            image.page(image.georeferenced()[0]),
        )
        return tile_of(*opened), own_faults(spec, *opened) if spec else []
