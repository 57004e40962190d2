"""The operation that a proposed command stands for."""

from importlib import import_module
from typing import Any

from geotag.operations.base import Operation
from geotag.rules.suggestion import Edit

# Each is imported when it is first tried, since most runs try one at most.
_CLASSES = {
    "fix": ("fix", "Fix"),
    "set": ("set", "Assign"),
    "adjust": ("adjust", "Adjust"),
    "convert": ("convert", "Convert"),
    "import": ("import_", "Import"),
}


def operation_for(edit: Edit) -> Operation:
    module, name = _CLASSES[edit.name]
    arguments: dict[str, Any] = dict(edit.arguments)
    # An edit's arguments must be hashable, so it gives a key as the command does: NAME=VALUE.
    if key := arguments.pop("key", None):
        arguments["keys"] = dict([key.split("=", 1)])
    sources = arguments.pop("sources", ())
    operation: Operation = getattr(import_module(f"geotag.operations.{module}"), name)(
        *sources, **arguments
    )
    return operation
