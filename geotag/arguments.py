"""Checks what a program passes to a public function against that function's annotations."""

import inspect
import os
import re
import reprlib
from collections import abc
from collections.abc import Callable
from functools import cache, wraps
from types import UnionType
from typing import IO, Any, Literal, Union, get_args, get_origin, get_type_hints

from geotag.errors import InvalidTypeError


def _fits(value: Any, hint: Any) -> bool:
    """Return whether a value suits a type hint.

    Lenient as Python is: a list serves for a tuple, and numpy's numbers for built-in ones.
    """
    origin, parts = get_origin(hint) or hint, get_args(hint)
    is_text = isinstance(value, str | bytes)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, tuple(map(type, parts)))
    if origin in (float, int, bool):
        return not is_text and hasattr(value, "__index__" if origin is int else "__float__")
    if origin is IO:
        return hasattr(value, "read") and not hasattr(value, "transform")
    if origin is os.PathLike or not isinstance(origin, type) or origin in (Any, object):
        return origin is not os.PathLike or isinstance(value, os.PathLike)
    if getattr(origin, "_is_protocol", False):
        return all(hasattr(value, name) for name in vars(origin) if name[0] != "_")
    if (
        origin in (tuple, list, abc.Sequence, abc.Iterable, abc.Collection)
        or origin.__name__ == "Affine"
    ):
        if is_text or not isinstance(value, abc.Iterable):
            return isinstance(value, str) and parts == (str,)
        if origin is tuple and ... not in parts:
            return (
                isinstance(value, abc.Sized)
                and len(value) == len(parts)
                and all(map(_fits, value, parts))
            )
        return not (parts and isinstance(value, list | tuple)) or all(
            _fits(each, parts[0]) for each in value
        )
    return isinstance(value, origin)


def _described(hint: Any) -> str:
    return re.sub(r"\b(\w+\.)+|<class '|'>", "", str(hint))


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    @cache
    def expected() -> tuple[list[str], dict[str, Any], frozenset[str]]:
        hints, parameters = get_type_hints(function), inspect.signature(function).parameters
        for options in get_args(hints.pop("options", None)):
            hints |= get_type_hints(options)
        by_position = [n for n, each in parameters.items() if each.kind <= each.VAR_POSITIONAL]
        required = frozenset(n for n, each in parameters.items() if each.default is each.empty)
        return by_position, hints, required

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        names, hints, required = expected()
        if unknown := keywords.keys() - hints.keys():
            raise InvalidTypeError(
                f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}; "
                f"it takes {', '.join(name for name in hints if name != 'return')}"
            )
        for name, value in (*zip(names, arguments, strict=False), *keywords.items()):
            is_absent = value is None and name not in required
            if name in hints and not is_absent and not _fits(value, hints[name]):
                raise InvalidTypeError(
                    f"{function.__name__}(): {name} must be {_described(hints[name])}, "
                    f"not {type(value).__name__} {reprlib.repr(value)}"
                )
        return function(*arguments, **keywords)

    call.__module__ = "geotag"
    return call
