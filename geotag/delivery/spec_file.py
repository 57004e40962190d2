"""Reads a specification from a TOML file, and the built-in ones, which are called profiles."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Any

from geotag.delivery.heights import heights_of
from geotag.delivery.profiles import profile_text
from geotag.delivery.spec import Spec, extended, stated_in
from geotag.delivery.spec_keys import KEYS, OTHER_KEYS, VERSION
from geotag.errors import GeotagError, InvalidValueError, naming
from geotag.files import StrPath, read_small
from geotag.model.nodata import NONE, nodata_field
from geotag.text.encoding import decode, lines_of

MAX_BYTES = 64 * 2**10
_ALL_KEYS = KEYS | OTHER_KEYS


def read_spec(path: StrPath) -> Spec:
    """Read a delivery's specification from a TOML file, which may say `version = 1` or `2`.

    Args:
        path: The file, as `geotag spec` writes it.

    Returns:
        The specification, with the keys of any profile that it extends.

    Raises:
        FileAccessError: The file cannot be read.
        InvalidValueError: It is not TOML, or a key or value is wrong. The message says which.
    """
    path = os.fspath(path)
    with naming(path):
        return _parsed("\n".join(lines_of(decode(read_small(path, MAX_BYTES)))))


@cache
def load_profile(name: str) -> Spec:
    """Return a built-in specification.

    Args:
        name: "cog", "earth-engine", "inspire-elevation", "inspire-orthoimagery",
            "linz-elevation" or "pdok".

    Returns:
        The profile, which `validate_many` takes as `spec`.

    Raises:
        InvalidValueError: There is no profile of that name.

    Examples:
        >>> geotag.load_profile("earth-engine").block_size
        (256, 512, 1024, 2048)
    """
    return replace(_parsed(profile_text(name)), profile=name.strip().lower())


def _parsed(text: str) -> Spec:
    try:
        stated = tomllib.loads(text.translate(str.maketrans("“”\xa0", '"" ')))
    except (ValueError, RecursionError) as error:
        raise InvalidValueError(f"this is not valid TOML: {error}") from None
    given = _folded(stated)
    version = given.pop("version", None)
    if version is not None and (isinstance(version, bool) or not isinstance(version, int | float)):
        raise InvalidValueError(
            f"version must be a number with no quotes, as in version = {VERSION}"
        )
    if version not in (None, 1, VERSION):
        raise InvalidValueError(
            f"it has version {version!r}, and this geotag reads versions 1 and {VERSION}; "
            "upgrade geotag"
        )
    newer = [
        key for key in given if key in ("extends", "layer") or _needs_version_2(key, given[key])
    ]
    base, layers = given.pop("extends", None), given.pop("layer", [])
    values = _checked(given)
    if version is None:
        raise InvalidValueError(f"it lacks the line: version = {VERSION if newer else 1}")
    if version == 1 and newer:
        raise InvalidValueError(f"{newer[0]}, as written here, needs the line: version = {VERSION}")
    if "files" in values:
        raise InvalidValueError("files belongs under a line that says [[layer]]")
    inherited = (
        Spec() if base is None else replace(load_profile(str(base)), profile=None, title=None)
    )
    spec = extended(inherited, values | {"layers": tuple(_layers(layers))})
    for each in (spec, *(extended(spec, stated_in(layer)) for layer in spec.layers)):
        _check_together(each)
    return spec


def _folded(table: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in table.items()}


def _needs_version_2(key: str, value: Any) -> bool:
    is_choice = key in ("dtype", "bands", "compression") and isinstance(value, list)
    return is_choice or (key in _ALL_KEYS and _ALL_KEYS[key].version > 1)


def _layers(tables: Any) -> Iterable[Spec]:
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InvalidValueError("each layer starts with the line [[layer]], in double brackets")
    for given in map(_folded, tables):
        base = given.pop("extends", None)
        values = _checked(given)
        if "files" not in values:
            raise InvalidValueError('a [[layer]] lacks its files, as in files = "masks/*"')
        inherited = Spec() if base is None else load_profile(str(base))
        yield extended(replace(inherited, profile=None, title=None), values)


def _check_together(spec: Spec) -> None:
    if isinstance(spec.dtype, str) and spec.nodata:
        nodata_field(spec.nodata, spec.dtype)
    for crs in spec.crs or ():
        if spec.vertical_crs and heights_of(crs.keys) not in (NONE, spec.vertical_crs):
            raise InvalidValueError(f"crs is {crs}, but vertical_crs is {spec.vertical_crs}")


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    return {key: _checked_value(key, value) for key, value in given.items()}


def _checked_value(key: str, value: Any) -> Any:
    if key not in _ALL_KEYS:
        nearest = get_close_matches(key, [*_ALL_KEYS, "version", "extends", "layer"], 1, 0.4)
        advice = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(KEYS)}"
        if nearest == [key]:
            advice = "put it at the top of the file, before any line in brackets"
        raise InvalidValueError(f"there is no key {key!r}; {advice}")
    about = _ALL_KEYS[key]
    try:
        return about.check(value)
    except GeotagError as error:
        raise InvalidValueError(f"{key}: {error.reason}") from None
    except ValueError as error:
        raise InvalidValueError(
            f"{key} = {value!r} should be {error}, as in {key} = {about.example}"
        ) from None


def as_spec(spec: Spec | StrPath | None) -> Spec | None:
    return spec if spec is None or isinstance(spec, Spec) else read_spec(spec)
