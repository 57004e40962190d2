"""Suggests the right command or option for a typing error, or for another tool's word."""

from collections.abc import Iterable
from difflib import get_close_matches

import click

_NO_REPROJECTION = (
    "geotag does not reproject. To reproject, use GDAL: gdalwarp -t_srs EPSG:CODE in.tif out.tif. "
    "If only the CRS is wrong, and the coordinates are right, use: geotag set --crs"
)
_COMMANDS = {
    "check verify lint test": "Did you mean geotag validate?",
    "help man usage": "Use geotag --help, or geotag COMMAND --help.",
    "georeference georef gcp gcps register pick": (
        "To pick control points in a browser, use geotag place. If you know the coordinates, use "
        "geotag set. To match a reference image, use geotag align."
    ),
    "reproject warp project transform": _NO_REPROJECTION,
    "edit edit-info assign write": "Did you mean geotag set?",
    "repair mend": "Did you mean geotag fix?",
    "show read describe inspect dump listgeo gdalinfo": "Did you mean geotag info?",
    "move shift translate rotate scale flip": "Did you mean geotag adjust?",
    "tfw world worldfile world-file extract": "To write world files, use geotag export.",
    "embed apply applygeo": "To embed world files, use geotag import.",
    "remove clear delete unset": "To remove georeferencing, use geotag strip.",
    "compare": "Did you mean geotag diff?",
    "redo": "Did you mean geotag undo --redo?",
    "revert restore": "Did you mean geotag undo?",
    "version": "Did you mean geotag --version?",
}
_OPTIONS = {
    "extent bbox te a_ullr ullr": "--bounds",
    "epsg srs a_srs proj projection": "--crs",
    "res resolution tr cellsize cell-size gsd": "--pixel-size",
    "gcp": "--tiepoint",
    "gcps": "--points",
    "transform affine a_gt": "--geotransform",
    "a_nodata no-data": "--nodata",
    "overwrite": "--force",
    "out dst": "--output",
    "shift move offset": "--translate",
}


def _meant(word: str, table: dict[str, str]) -> str | None:
    return next((value for words, value in table.items() if word in words.split()), None)


def for_command(word: str, names: Iterable[str]) -> str:
    """Return a sentence that says what to type in place of an unknown command."""
    if hint := _meant(word.lower(), _COMMANDS):
        return hint
    if close := get_close_matches(word.lower(), list(names), n=1, cutoff=0.7):
        return f"Did you mean geotag {close[0]}?"
    if "." in word or "/" in word:
        return f"Put a command before the file, as in: geotag info {word}"
    return "geotag --help lists the commands."


def for_option(error: click.NoSuchOption, arguments: Iterable[str]) -> str | None:
    """Return the message for an unknown option, if it is another tool's word for one of ours."""
    ours = {
        name: each for each in (error.ctx.command.params if error.ctx else ()) for name in each.opts
    }
    # click takes GDAL's -a_srs for a row of one-letter options, and names only the first.
    typed = next((each for each in arguments if each.startswith(error.option_name)), "")
    word = typed.partition("=")[0].lstrip("-").lower()
    if word in ("t_srs", "t-srs", "dst-crs", "to-crs", "reproject"):
        return f"No such option: {typed}. {_NO_REPROJECTION}"
    name = _meant(word, _OPTIONS) or f"--{word.replace('_', '-')}"
    if name not in ours:
        return None
    return f"No such option: {typed}. Did you mean {name} {ours[name].metavar or ''}".rstrip() + "?"
