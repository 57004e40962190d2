"""The operation that a proposed command stands for."""

from collections.abc import Callable

from geotag.operations.adjust import Adjust
from geotag.operations.base import Operation
from geotag.operations.convert import Convert
from geotag.operations.fix import Fix
from geotag.operations.import_ import Import
from geotag.operations.set import Assign
from geotag.rules.suggestion import Edit

_OPERATIONS: dict[str, Callable[..., Operation]] = {
    "fix": Fix,
    "set": Assign,
    "adjust": Adjust,
    "convert": Convert,
    "import": lambda sources=(), **options: Import(*sources, **options),
}


def operation_for(edit: Edit) -> Operation:
    return _OPERATIONS[edit.name](**dict(edit.arguments))
