"""Everything that reaches the terminal passes here, and loses its control codes."""

import errno
import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from geotag.errors import GeotagError, UnexpectedError
from geotag.text.wording import printable

DONE, FOUND, REFUSED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141
_BAR_WIDTH, _REDRAW_SECONDS = 30, 0.1
_JSON = json.JSONEncoder(allow_nan=False, check_circular=False)


class _State:
    output_closed = False
    bar_shown = False
    bar_due = 0.0


def output_closed() -> bool:
    return _State.output_closed


def drop_output() -> None:
    """Discard all further standard output, so that Python does not complain of it at exit."""
    _State.output_closed = True
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def write(data: str | bytes) -> None:
    clear_progress()
    try:
        if isinstance(data, str):
            sys.stdout.write(data)
        else:
            sys.stdout.buffer.write(data)
    except OSError as error:
        _drop_if_closed(error)


def _drop_if_closed(error: OSError) -> None:
    # Windows reports a closed pipe as an invalid argument.
    if not (
        isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)
    ):
        raise error
    drop_output()


def write_file(data: bytes) -> None:
    """Write a sidecar's bytes to standard output. On a terminal, control codes are escaped."""
    if sys.stdout.isatty():
        say(*data.decode(errors="surrogateescape").removesuffix("\n").split("\n"))
    else:
        write(data)


def flush() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        _drop_if_closed(error)


def confirmed(question: str) -> bool:
    """Ask a yes or no question. Without a terminal nobody is asked, and the answer is yes."""
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    with suppress(click.Abort):
        return click.confirm(question, err=True)
    return False


def text_lines(*lines: str) -> str:
    return "".join(printable(line) + "\n" for line in lines)


def say(*lines: str) -> None:
    write(text_lines(*lines))


def json_line(value: dict[str, Any]) -> str:
    try:
        return _JSON.encode(value) + "\n"
    except ValueError:
        return json.dumps(_finite(value)) + "\n"


def say_json(value: dict[str, Any]) -> None:
    write(json_line(value))


@contextmanager
def failing_as_json(as_json: bool) -> Iterator[None]:
    """With --json, print an error as the JSON object that a batch prints for a failed file."""
    try:
        yield
    except GeotagError as error:
        if as_json:
            say_json({"path": error.path, "error": error.reason})
        raise


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def warn(line: str) -> None:
    clear_progress()
    with suppress(OSError):
        flush()
    with suppress(OSError):
        sys.stderr.write(printable(line) + "\n")


def warn_of_error(subject: str, reason: str, error: BaseException) -> None:
    """Print an error's one line, and under --debug its traceback."""
    context = click.get_current_context(silent=True)
    if context and context.find_root().params.get("debug"):
        from traceback import format_exception

        for line in "".join(format_exception(error)).splitlines():
            warn(line)
    elif isinstance(error, UnexpectedError):
        reason += ". This is a fault in geotag; geotag --debug COMMAND shows where"
    warn(f"{subject}: error: {reason}")


def warn_about(path: str, warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        warn(f"{path}: warning: {warning}")


def show_progress(done: int, total: int) -> None:
    now = time.monotonic()
    if now < _State.bar_due:
        return
    first, _State.bar_due = not _State.bar_due, now + _REDRAW_SECONDS
    if not first and sys.stderr.isatty():
        bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "-")
        sys.stderr.write(f"\r[{bar}] {done:,} of {total:,}")
        sys.stderr.flush()
        _State.bar_shown = True


def clear_progress() -> None:
    if _State.bar_shown:
        _State.bar_shown = False
        sys.stderr.write("\r" + " " * (_BAR_WIDTH + 30) + "\r")
        sys.stderr.flush()
