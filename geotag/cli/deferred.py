"""Spares the command two parts of pyproj that it never calls.

They load e-mail, HTTP and TLS libraries, which was measured at 40% of the time of importing
pyproj, and at a tenth of `identify`. Python programs that import geotag are left alone.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each module, and the one function that the rest of pyproj imports from it.
_UNUSED = {"pyproj._show_versions": "show_versions", "pyproj.sync": "_download_resource_file"}


class _StandIn(ModuleType):
    """Gives way to the real module as soon as anything of it is needed."""

    def __init__(self, name: str, function: str) -> None:
        super().__init__(name)
        setattr(self, function, lambda *a, **named: self.__getattr__(function)(*a, **named))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # the import system probes for these
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def defer_unused_pyproj() -> None:
    for name, function in _UNUSED.items():
        sys.modules.setdefault(name, _StandIn(name, function))
