"""The command line: arguments in, text out."""

import os
import re
import sys
import warnings
from importlib import import_module
from itertools import takewhile
from keyword import iskeyword
from typing import Any

import click

from geotag import __version__
from geotag.cli import console
from geotag.errors import GeotagError, GeotagWarning, UnexpectedError, os_reason
from geotag.text.wording import printable

# Each has a module of its name, which is imported only when that command runs.
_BY_JOB = {
    "Fix georeferencing in place": ("fix", "set", "adjust", "copy", "convert", "strip", "undo"),
    "Validate files and deliveries": ("validate", "spec", "rules"),
    "Export and import world files": ("export", "import"),
    "Find out where an image is": ("info", "view", "identify", "diff", "locate"),
    "Place a scan or a photo": ("place", "fit", "align", "rectify"),
}
_COMMANDS = [name for names in _BY_JOB.values() for name in names]
# A command that is refused drops its batch, and has said why.
_DROPPED_BATCH = "a geotag batch was dropped"


def _wrong_option(typed: str, command: click.Command) -> str | None:
    from geotag.cli.suggestions import for_option

    hint = for_option(typed, command)
    return hint and f"No such option: {typed}. {hint}"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"geotag.cli.{cmd_name}{'_' * iskeyword(cmd_name)}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for job, names in _BY_JOB.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(job):
                formatter.write_dl(
                    [(n.ljust(width), c.get_short_help_str(200)) for n, c in commands.items() if c]
                )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (args[0] in _COMMANDS or args[0].startswith("-") or ctx.resilient_parsing):
            from geotag.cli.suggestions import for_command

            ctx.fail(f"No such command: {args[0]}. {for_command(args[0], _COMMANDS)}")
        name, command, rest = super().resolve_command(ctx, args)
        # click would read GDAL's -overwrite as -o verwrite, and -json as -j son.
        for word in takewhile("--".__ne__, rest) if command else ():
            if (
                re.fullmatch("-[a-z_]{2,}", word)
                and command
                and (hint := _wrong_option(word, command))
            ):
                raise click.UsageError(hint, click.Context(command, ctx, name))
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        status: int
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", GeotagWarning)
                warnings.showwarning = lambda text, *_: console.warn(f"geotag: warning: {text}")
                status = super().invoke(ctx) or console.DONE
            console.flush()
        except click.UsageError as error:
            message = error.format_message()
            if isinstance(error, click.NoSuchOption) and error.ctx:
                message = _wrong_option(error.option_name, error.ctx.command) or message
            raise click.UsageError(printable(message), error.ctx) from None
        except GeotagError as error:
            console.warn_of_error(error.path or "geotag", error.reason, error)
            status = console.REFUSED
        except OSError as error:
            console.warn_of_error(error.filename or "the output", os_reason(error), error)
            console.drop_output()
            status = console.REFUSED
        except KeyboardInterrupt:
            console.warn("interrupted; no file was left half written")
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
    epilog="""geotag COMMAND --help gives a command's options, with examples.

    Exit status: 0 if all went well; 1 if errors were found or remain, or files differ; 2 for bad
    input or a refused edit.

    \b
    For shell completion (also zsh_source, fish_source):
      eval "$(_GEOTAG_COMPLETE=bash_source geotag)"
    """,
)
@click.version_option(__version__, prog_name="geotag")
@click.option("--debug", is_flag=True, help="Print the traceback of each error.")
def geotag(debug: bool) -> None:
    """Fix, validate and export the georeferencing of GeoTIFF files, without touching a pixel.

    \b
    To see what is wrong:       geotag validate FOLDER
    To repair it in place:      geotag fix FOLDER
    To take the repair back:    geotag undo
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
