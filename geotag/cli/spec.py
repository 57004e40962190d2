"""`spec`."""

import click

from geotag.api.spec import learn_spec
from geotag.cli import console, options
from geotag.cli.batch_run import cluster
from geotag.files import write_joined
from geotag.runs.targets import Paths


@click.command("spec", epilog=options.examples("spec good-delivery/ -o spec.toml"))
@options.paths
@click.option("--output", "-o", type=options.PATH, metavar="FILE", help="Default: standard output.")
@click.option("--force", is_flag=True, help="Replace an existing file that differs.")
@options.workers
def spec_command(
    paths: Paths, output: str | None, force: bool, jobs: int | None, scheduler: str | None
) -> int:
    """Write the specification that a good delivery meets, ready to edit."""
    with cluster(scheduler) as executor:
        learnt = learn_spec(paths, jobs=jobs, executor=executor)
    data = learnt.spec.to_toml().encode(errors="backslashreplace")
    if output in (None, "-"):
        console.write_file(data)
    else:
        write_joined(str(output), [data], force=force)
        console.say(f"{output}: written")
    for failure in learnt.failures:
        console.warn(f"{failure.path}: error: {failure.to_dict()['error']}")
    if learnt.differing:
        console.warn(
            f"warning: it is what most files have; {len(learnt.differing):,} would fail it, "
            f"such as {learnt.differing[0]}"
        )
    return console.REFUSED if learnt.failures else console.DONE
