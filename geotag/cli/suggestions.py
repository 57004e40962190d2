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
    "shift move offset dx dy": "--translate",
}


_NOT_NEEDED = {
    "t_srs t-srs dst-crs to-crs reproject": _NO_REPROJECTION,
    "of ot co oo": "geotag keeps each file's format, data type and compression as they are.",
    "r recursive": "Folders are always searched at every depth.",
}


def _meant(word: str, table: dict[str, str]) -> str | None:
    return next((value for words, value in table.items() if word in words.split()), None)


def for_command(word: str, names: Iterable[str]) -> str:
    """Return a sentence that says what to type in place of an unknown command."""
    if hint := _meant(word.lower(), _COMMANDS):
        return hint
    if "." in word or "/" in word:
        return f"Put a command before the file, as in: geotag info {word}"
    if close := get_close_matches(word.lower(), list(names), n=1, cutoff=0.7):
        return f"Did you mean geotag {close[0]}?"
    return "geotag --help lists the commands."


def for_option(typed: str, command: click.Command) -> str | None:
    """Return what to type in place of an option that the command lacks, if geotag can tell."""
    ours = {name: each for each in command.params for name in each.opts}
    word = typed.partition("=")[0].lstrip("-").lower()
    name = _meant(word, _OPTIONS) or f"--{word.replace('_', '-')}"
    if name in ours:
        usage = f"{name} {ours[name].metavar or ''}".rstrip()
        return f"Did you mean {usage}?" + " Mind the order." * ("ullr" in word)
    if name in ("--translate", "--rotate", "--scale", "--flip"):
        return f"To move an image from where it is, use geotag adjust {name}."
    return _meant(word, _NOT_NEEDED)
