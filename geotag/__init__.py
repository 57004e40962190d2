"""Fix, validate and export the georeferencing of GeoTIFF files, in place and without GDAL.

The names in `__all__` are the public API. Each is imported when first used, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from geotag.access.reading import read
    from geotag.access.standalone import read_world_file, write_world_file
    from geotag.batch.runner import Batch, Failure
    from geotag.crs.value import Crs
    from geotag.editing.api import (
        adjust,
        convert,
        copy,
        edit,
        edit_many,
        fix,
        import_sidecars,
        set_georeference,
        strip,
        write,
    )
    from geotag.editing.assign import Assign
    from geotag.editing.history import Run, list_runs
    from geotag.editing.operations import Adjust, Convert, Replace, Strip
    from geotag.editing.repair import Fix
    from geotag.editing.result import EditResult, PageEdit
    from geotag.editing.transfers import Copy, Import
    from geotag.editing.undoing import undo
    from geotag.errors import (
        CrsError,
        EditRefusedError,
        FileAccessError,
        FileLockedError,
        FitError,
        GeotagError,
        InvalidValueError,
        MissingExtraError,
        PlacementError,
        SidecarError,
        TiffError,
        UndoError,
    )
    from geotag.fitting.assessment import Assessment, assess
    from geotag.fitting.model import Model
    from geotag.fitting.solve import fit
    from geotag.model.control_points import ControlPoint
    from geotag.model.geometry import Parameters, Shift
    from geotag.model.georeference import Form, Georeference, RasterType
    from geotag.reports.formats import render_report
    from geotag.rules.base import Finding, Rule, Severity
    from geotag.rules.catalog import list_rules
    from geotag.sidecars.points import PointsOptions
    from geotag.tasks.diff import Difference, diff
    from geotag.tasks.export import Export, export, export_many
    from geotag.tasks.fit import ImageFit, fit_image
    from geotag.tasks.geojson import write_footprints
    from geotag.tasks.info import Info, info, info_many
    from geotag.tasks.locate import Location, Locator, locate
    from geotag.tasks.rectify import Rectified, rectify
    from geotag.tasks.validate import Report, validate, validate_many

_MODULES = {
    "access.reading": "read",
    "access.standalone": "read_world_file write_world_file",
    "batch.runner": "Batch Failure",
    "crs.value": "Crs",
    "editing.api": "adjust convert copy edit edit_many "
    "fix import_sidecars set_georeference strip write",
    "editing.assign": "Assign",
    "editing.history": "Run list_runs",
    "editing.operations": "Adjust Convert Replace Strip",
    "editing.repair": "Fix",
    "editing.result": "EditResult PageEdit",
    "editing.transfers": "Copy Import",
    "editing.undoing": "undo",
    "errors": "CrsError EditRefusedError FileAccessError FileLockedError FitError GeotagError "
    "InvalidValueError MissingExtraError PlacementError SidecarError TiffError UndoError",
    "fitting.assessment": "Assessment assess",
    "fitting.model": "Model",
    "fitting.solve": "fit",
    "model.control_points": "ControlPoint",
    "model.geometry": "Parameters Shift",
    "model.georeference": "Form Georeference RasterType",
    "reports.formats": "render_report",
    "rules.base": "Finding Rule Severity",
    "rules.catalog": "list_rules",
    "sidecars.points": "PointsOptions",
    "tasks.diff": "Difference diff",
    "tasks.export": "Export export export_many",
    "tasks.fit": "ImageFit fit_image",
    "tasks.geojson": "write_footprints",
    "tasks.info": "Info info info_many",
    "tasks.locate": "Location Locator locate",
    "tasks.rectify": "Rectified rectify",
    "tasks.validate": "Report validate validate_many",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = [
    "Adjust",
    "Assessment",
    "Assign",
    "Batch",
    "ControlPoint",
    "Convert",
    "Copy",
    "Crs",
    "CrsError",
    "Difference",
    "EditRefusedError",
    "EditResult",
    "Export",
    "Failure",
    "FileAccessError",
    "FileLockedError",
    "Finding",
    "FitError",
    "Fix",
    "Form",
    "Georeference",
    "GeotagError",
    "ImageFit",
    "Import",
    "Info",
    "InvalidValueError",
    "Location",
    "Locator",
    "MissingExtraError",
    "Model",
    "PageEdit",
    "Parameters",
    "PlacementError",
    "PointsOptions",
    "RasterType",
    "Rectified",
    "Replace",
    "Report",
    "Rule",
    "Run",
    "Severity",
    "Shift",
    "SidecarError",
    "Strip",
    "TiffError",
    "UndoError",
    "adjust",
    "assess",
    "convert",
    "copy",
    "diff",
    "edit",
    "edit_many",
    "export",
    "export_many",
    "fit",
    "fit_image",
    "fix",
    "import_sidecars",
    "info",
    "info_many",
    "list_rules",
    "list_runs",
    "locate",
    "read",
    "read_world_file",
    "rectify",
    "render_report",
    "set_georeference",
    "strip",
    "undo",
    "validate",
    "validate_many",
    "write",
    "write_footprints",
    "write_world_file",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'geotag' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"geotag.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
