"""The command line: arguments in, text out."""

import os
import sys
from importlib import import_module
from keyword import iskeyword
from typing import Any

import click

from geotag import __version__
from geotag.cli import console
from geotag.errors import GeotagError, os_reason
from geotag.text.wording import printable

# Each has a module of its name, which is imported only when that command runs.
_COMMANDS = (
    *("info", "view", "validate", "identify", "spec", "rules"),
    *("fix", "set", "convert", "adjust", "align", "import", "copy", "strip", "undo"),
    *("export", "diff", "locate", "fit", "rectify"),
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"geotag.cli.{cmd_name}{'_' * iskeyword(cmd_name)}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def invoke(self, ctx: click.Context) -> Any:
        status: int
        try:
            status = super().invoke(ctx) or console.DONE
            console.flush()
        except click.UsageError as error:
            raise click.UsageError(printable(error.format_message()), error.ctx) from None
        except GeotagError as error:
            console.warn(f"{error.path or 'geotag'}: error: {error.reason}")
            status = console.REFUSED
        except OSError as error:
            console.warn(f"{error.filename or 'the output'}: error: {os_reason(error)}")
            console.drop_output()
            status = console.REFUSED
        except KeyboardInterrupt:
            console.warn("interrupted; every file is whole")
            status = console.INTERRUPTED
        ctx.exit(status)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="geotag")
def geotag() -> None:
    """Fix, validate and export the georeferencing of GeoTIFF files, without touching a pixel.

    \b
    Start with:  geotag validate FOLDER
    then:        geotag fix FOLDER        (geotag undo takes it back)

    Exit status: 0 done; 1 errors found or left, or files differ; 2 bad input or a refused edit.

    \b
    Shell completion (or zsh_source, fish_source):
      eval "$(_GEOTAG_COMPLETE=bash_source geotag)"
    """


def main() -> None:
    # Were one left closed, an image could get its descriptor, and with it a library's messages.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    geotag.main(prog_name="geotag", windows_expand_args=False)
