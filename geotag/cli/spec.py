"""The command `geotag spec`."""

import click

from geotag.api.spec import learn_spec
from geotag.cli import console, options
from geotag.cli.batch_run import cluster
from geotag.delivery.profiles import PROFILES, profile_text
from geotag.files import write_joined
from geotag.runs.targets import Paths


@click.command("spec", epilog=options.examples("spec tiles/ -o spec.toml", "spec --profile cog"))
@options.path_list("[PATH]...", required=False)
@click.option(
    "--profile",
    type=options.choice(*PROFILES),
    help="Print this built-in specification, with its source.",
)
@click.option("--output", "-o", type=options.PATH, metavar="FILE", help="Default: standard output.")
@click.option("--force", is_flag=True, help="Replace an existing file that differs.")
@options.workers
def spec_command(
    paths: Paths,
    profile: str | None,
    output: str | None,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Write the specification that a good delivery or a sample meets, ready to edit."""
    if bool(paths) == bool(profile):
        raise click.UsageError("give either the files to learn from, or --profile NAME")
    if profile:
        _write(profile_text(profile), output, force)
        return console.DONE
    with cluster(scheduler) as executor:
        learnt = learn_spec(paths, jobs=jobs, executor=executor)
    _write(learnt.spec.to_toml(), output, force)
    for failure in learnt.failures:
        console.warn(f"{failure.path}: error: {failure.to_dict()['error']}")
    if learnt.differing:
        console.warn(
            "warning: the specification says what most files have; "
            f"{len(learnt.differing):,} would fail it, "
            f"such as {learnt.differing[0]}"
        )
    return console.REFUSED if learnt.failures else console.DONE


def _write(text: str, output: str | None, force: bool) -> None:
    data = text.encode(errors="backslashreplace")
    if output in (None, "-"):
        console.write_file(data)
    else:
        write_joined(str(output), [data], force=force)
        console.say(f"{output}: written")
