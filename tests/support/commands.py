"""Runs the command line."""

import json
import shlex
import sys
from pathlib import Path

from click.testing import CliRunner

from geotag.cli import geotag

ROOT = Path(__file__).parents[2]
GEOTAG = [sys.executable, "-m", "geotag"]


def run(line, *more, status=0, input=None):
    arguments = [*shlex.split(line), *map(str, more)]
    result = CliRunner().invoke(geotag, arguments, input=input, catch_exceptions=False)
    assert "unexpected" not in result.stderr, result.stderr
    assert status is None or result.exit_code == status, (result.exit_code, result.output)
    return result


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def run_json(line, *more, **options):
    lines = run(line, *more, "--json", **options).stdout.splitlines()
    return [json.loads(each, parse_constant=_refuse) for each in lines]


def refused(line, *more):
    """The one line of a refusal, after checking that no file changed."""
    before = snapshot()
    (message,) = run(line, *more, status=2).stderr.splitlines()
    assert snapshot() == before
    return message


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
