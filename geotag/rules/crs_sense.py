"""Rules about a CRS that is legal, and yet probably not what was meant."""

from collections.abc import Iterator

from geotag.crs import meaning, registry
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.names import Key, ModelType, describe_key, is_epsg_code
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.key_directory import SET_CRS

UNDEFINED = Rule(
    "crs-undefined",
    Severity.WARNING,
    "The keys are legal but do not add up to a CRS.",
    "Readers cannot tell where on Earth the coordinates are.",
    "Give the CRS with geotag set --crs.",
)
OVERRIDE = Rule(
    "crs-override",
    Severity.WARNING,
    "A unit, datum or projection key contradicts the EPSG code.",
    "GDAL follows the key, and readers that look only at the code place the image elsewhere.",
    "Give the CRS that is meant with geotag set --crs.",
)
DEPRECATED = Rule(
    "crs-deprecated",
    Severity.WARNING,
    "The EPSG code is deprecated.",
    "GDAL may substitute its successor, whose definition can differ, and other readers do not.",
    "Check the successor, then assign it with geotag set --crs.",
)
RULES = (UNDEFINED, OVERRIDE, DEPRECATED)


def check(crs: Crs | None) -> Iterator[Problem]:
    if crs is None:
        yield Problem(UNDEFINED, "the keys name no CRS", command=SET_CRS)
        return
    code = meaning.stated_code(crs.keys)
    record = registry.crs(code)
    if code is None or record is None:
        try:
            if crs.to_pyproj().is_projected:
                crs.lonlat(own_datum=True)
        except CrsError as error:
            yield Problem(UNDEFINED, error.reason, command=SET_CRS)
        return
    heights = f"+{crs.vertical_epsg}" if crs.vertical_epsg else ""
    if crs.overriding_keys:
        what = f"{_describe(crs, crs.overriding_keys[0])} overrides EPSG:{code}, {record.name}"
        if twin := _code_with_overrides(crs):
            what += f" (if the key is right, the CRS is EPSG:{twin})"
        yield Problem(OVERRIDE, what, command=f"set --crs EPSG:{code}{heights}")
    elif (
        crs.keys.code(Key.GTModelType) == ModelType.GEOGRAPHIC
        and is_epsg_code(projected := crs.keys.code(Key.ProjectedCRS))
        and projected != code
    ):
        what = f"the model type is geographic, which overrides the projected code EPSG:{projected}"
        yield Problem(OVERRIDE, what, command=SET_CRS)
    if record.deprecated:
        yield _deprecated(code, record.name, f"set --crs EPSG:{{}}{heights}")
    vertical = registry.crs(crs.vertical_epsg)
    if crs.vertical_epsg and vertical and vertical.kind == registry.VERTICAL:
        stated, own = meaning.key_unit(crs.keys, Key.VerticalUnits), registry.unit(vertical.unit)
        if stated and own and not own.same_as(stated):
            what = f"{_describe(crs, Key.VerticalUnits)} contradicts EPSG:{crs.vertical_epsg}"
            cost = "Readers disagree on the unit of the heights."
            yield Problem(OVERRIDE, what, command="set --crs EPSG:h+v", cost=cost)
        if vertical.deprecated:
            yield _deprecated(crs.vertical_epsg, vertical.name, f"set --crs EPSG:{code}+{{}}")


def _code_with_overrides(crs: Crs) -> int | None:
    try:
        return Crs.from_user_input(crs.to_pyproj()).epsg
    except CrsError:
        return None


def _describe(crs: Crs, key: Key) -> str:
    if key == Key.ProjectedCitation:
        return "the WKT in a citation"
    unit = meaning.key_unit(crs.keys, key) if key.name.endswith("Units") else None
    return f"{describe_key(key)} = {unit.name if unit else crs.keys.get(key)}"


def _deprecated(code: int, name: str, command: str) -> Problem:
    successors = registry.successors(code)
    what = f"EPSG:{code}, {name}, is deprecated"
    if not successors:
        return Problem(DEPRECATED, f"{what} and has no successor", command=SET_CRS)
    what += " in favour of " + " or ".join(f"EPSG:{each}" for each in successors)
    return Problem(DEPRECATED, what, command=command.format(successors[0]))
