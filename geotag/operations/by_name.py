"""The operation that a proposed command stands for."""

from collections.abc import Callable
from typing import Any

from geotag.operations.adjust import Adjust
from geotag.operations.base import Operation
from geotag.operations.convert import Convert
from geotag.operations.fix import Fix
from geotag.operations.import_ import Import
from geotag.operations.set import Assign
from geotag.rules.suggestion import Edit


def _assign(key: str | None = None, **arguments: Any) -> Assign:
    """An edit's arguments must be hashable, so it gives a key as the command does: NAME=VALUE."""
    name, _, value = (key or "").partition("=")
    return Assign(**arguments, keys={name: value} if key else {})


_OPERATIONS: dict[str, Callable[..., Operation]] = {
    "fix": Fix,
    "set": _assign,
    "adjust": Adjust,
    "convert": Convert,
    "import": lambda sources=(), **options: Import(*sources, **options),
}


def operation_for(edit: Edit) -> Operation:
    return _OPERATIONS[edit.name](**dict(edit.arguments))
