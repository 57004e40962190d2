"""The command line: arguments in, text out."""

import os
import sys
import warnings
from importlib import import_module
from keyword import iskeyword
from typing import Any

import click

from geotag import __version__
from geotag.cli import console
from geotag.errors import GeotagError, GeotagWarning, UnexpectedError, os_reason
from geotag.text.wording import printable

# Each has a module of its name, which is imported only when that command runs.
_COMMANDS = (
    *("info", "view", "validate", "identify", "spec", "rules"),
    *("fix", "set", "convert", "adjust", "align", "import", "copy", "strip", "undo"),
    *("export", "diff", "locate", "fit", "rectify"),
)
# A command that is refused drops its batch, and has said why.
_DROPPED_BATCH = "a geotag batch was dropped"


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
            with warnings.catch_warnings():
                warnings.simplefilter("always", GeotagWarning)
                warnings.showwarning = lambda text, *_: console.warn(f"geotag: warning: {text}")
                status = super().invoke(ctx) or console.DONE
            console.flush()
        except click.UsageError as error:
            raise click.UsageError(printable(error.format_message()), error.ctx) from None
        except GeotagError as error:
            console.warn_of_error(error.path or "geotag", error.reason, error)
            status = console.REFUSED
        except OSError as error:
            console.warn_of_error(error.filename or "the output", os_reason(error), error)
            console.drop_output()
            status = console.REFUSED
        except KeyboardInterrupt:
            console.warn("interrupted; every file is whole")
            status = console.INTERRUPTED
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            wrapped = UnexpectedError.caused_by(error)
            console.warn_of_error("geotag", wrapped.reason, wrapped)
            status = console.REFUSED
        ctx.exit(status)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="geotag")
@click.option("--debug", is_flag=True, help="Print the traceback of each error.")
def geotag(debug: bool) -> None:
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
    warnings.filterwarnings("ignore", _DROPPED_BATCH)
    geotag.main(prog_name="geotag", windows_expand_args=False)
