"""Fix, validate and export the georeferencing of GeoTIFF files, in place and without GDAL.

`__init__.pyi` lists the public API. Each name is imported when first used, to keep start-up short.
"""

from importlib import import_module

__version__ = "0.1.0"

with open(__file__.rpartition(".")[0] + ".pyi", encoding="utf-8") as _stub:
    _HOMES = {line.split()[3]: line.split()[1] for line in _stub if line.startswith("from ")}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'geotag' has no attribute {name!r}")
    value = getattr(import_module(_HOMES[name]), name)
    if not isinstance(value, type):
        value = import_module("geotag.arguments").checked(value)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
