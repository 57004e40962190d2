"""Rules about what each GeoKey holds, and which others it calls for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from geotag.crs import meaning, registry
from geotag.crs.codes import MODEL_TYPES
from geotag.crs.dialects import old_code
from geotag.crs.methods import METHODS, PARAMETER_KEYS
from geotag.keys.directory import KeyDirectory
from geotag.keys.names import (
    CITATION_KEYS,
    FIRST_EPSG_CODE,
    USER_DEFINED,
    VALUE_TYPES,
    Key,
    ModelType,
    describe_key,
    is_epsg_code,
)
from geotag.keys.values import GeoKeys, KeyValue, has_right_type
from geotag.model.page import Page
from geotag.rules import requirements as table
from geotag.rules.base import Problem, Repair, Rule, Severity
from geotag.rules.crs_cures import IDENTIFY, crs_problem, identified
from geotag.rules.key_directory import rebuilding
from geotag.rules.suggestion import Edit

TYPE = Rule(
    "key-type",
    Severity.ERROR,
    "A key's value is not of the type that the standard gives it.",
    "GDAL ignores the key.",
    "fix converts a value that fits; set another with geotag set --key.",
    tuple(dict.fromkeys(table.TYPE_REQUIREMENTS.values())),
)
RESERVED = Rule(
    "key-reserved",
    Severity.ERROR,
    "A key holds a value that the standard reserves.",
    "Readers cannot know what it means.",
    "Give the right value with geotag set --crs, --relabel or --key.",
    ("7.3", "7.4", "8.4", "8.5", "16.9", "27.3", "27.4", *table.RESERVED_REQUIREMENTS),
)
CODE = Rule(
    "key-code",
    Severity.ERROR,
    "A key holds a number that is not an EPSG code of the right kind.",
    "Readers lose the CRS, or guess at it.",
    "fix moves a CRS code to the key for its kind; otherwise use geotag set --crs.",
    tuple(dict.fromkeys(coded.code for coded in table.CODED_KEYS.values())),
)
MODEL_TYPE = Rule(
    "model-type",
    Severity.ERROR,
    "The model type is missing, or the key that it calls for is.",
    "Readers may not find the CRS.",
    "fix sets the model type that the other keys imply; otherwise use geotag set --crs.",
    ("8.1", "8.7", "8.8", "8.9", "8.10"),
)
INCOMPLETE = Rule(
    "user-defined-incomplete",
    Severity.ERROR,
    "A user-defined key lacks a key that revision 1.1 requires with it.",
    "Readers fill the gap with a default, or lose the CRS.",
    "fix adds a missing name or prime meridian; give any other key with geotag set --key.",
    (*dict.fromkeys(filter(None, (c.user_defined for c in table.CODED_KEYS.values()))), "27.5"),
)
EXTENSION = Rule(
    "method-extension",
    Severity.NOTE,
    "The projection method is 28 or 9815, which libgeotiff added to the standard's 27.",
    "GDAL reads it; a strict reader does not.",
    "Nothing needs doing.",
    ("27.4",),
)
UNKNOWN = Rule(
    "crs-unknown",
    Severity.WARNING,
    "A code is not in the installed EPSG registry: it may be newer, or withdrawn.",
    "Readers with this registry find no CRS.",
    "Upgrade pyproj if the code is new; otherwise use geotag set --crs.",
)
RULES = (TYPE, RESERVED, CODE, UNKNOWN, MODEL_TYPE, INCOMPLETE, EXTENSION)

_LAST_STANDARD_METHOD = 27
_CRS_KEYS = (Key.ProjectedCRS, Key.GeodeticCRS)


def check(directory: KeyDirectory) -> Iterator[Problem]:
    yield from _types(directory)
    yield from _enumerations(directory)
    codes = list(_codes(directory))
    yield from codes
    # A misplaced or lost key already explains a model type that does not fit.
    if not any(problem.repair for problem in codes) and not directory.lost:
        yield from _model_type(directory)
    if not directory.lost:
        yield from _user_defined(directory)


def _updating(
    directory: KeyDirectory, values: Mapping[int, KeyValue], without: tuple[int, ...] = ()
) -> Repair | None:
    return rebuilding(directory, lambda keys: keys.updated(values, without))


def _types(directory: KeyDirectory) -> Iterator[Problem]:
    keys = directory.keys
    for key, value in keys.items():
        if key in table.TYPE_REQUIREMENTS and not has_right_type(key, value):
            wanted = VALUE_TYPES[key]
            fitting = {int: keys.code(key), float: keys.number(key)}.get(wanted)
            repair = None if fitting is None else _updating(directory, {key: fitting})
            name = {int: "SHORT", float: "DOUBLE", str: "ASCII"}[wanted]
            what = f"{describe_key(key)} is not stored as {name}"
            cures = partial(_without, key)
            yield Problem(TYPE, what, table.TYPE_REQUIREMENTS[key], repair, cures=cures)


def _without(key: int, page: Page) -> list[Edit]:
    return [Edit.of("set", unset_keys=(int(key),))]


def _relabelled(page: Page) -> list[Edit]:
    return [Edit.of("set", relabel=name) for name in ("area", "point")]


def _enumerations(directory: KeyDirectory) -> Iterator[Problem]:
    keys = directory.keys
    for key, last, requirement, cures in (
        (Key.GTRasterType, 2, "7.4", _relabelled),
        (Key.GTModelType, 3, "8.5", identified),
        (Key.ProjMethod, _LAST_STANDARD_METHOD, "27.4", identified),
    ):
        value = keys.code(key) or 0
        if key == Key.ProjMethod and value > last and value in METHODS:
            yield Problem(EXTENSION, f"the projection method is {value}, {METHODS[value].name}")
        elif last < value < USER_DEFINED:
            model = implied_model(keys) if key == Key.GTModelType else None
            repair = _updating(directory, {key: model}) if model else None
            what = f"{describe_key(key)} holds the reserved value {value}"
            yield crs_problem(RESERVED, what, requirement, repair, cures=cures)
    if directory.minor_revision == 1 and keys.code(Key.VerticalUnits) == USER_DEFINED:
        yield crs_problem(RESERVED, "the vertical unit cannot be user-defined", "16.9")


def _codes(directory: KeyDirectory) -> Iterator[Problem]:
    for key, coded in table.CODED_KEYS.items():
        code = directory.keys.code(key)
        if not code or code >= USER_DEFINED:
            continue
        if directory.minor_revision != 1 and code in coded.old_codes:
            continue
        if code < FIRST_EPSG_CODE:
            what = f"{describe_key(key)} holds the reserved value {code}"
            yield crs_problem(RESERVED, what, coded.reserved)
        elif coded.accepts(code) or (
            directory.minor_revision != 1 and code == old_code(directory.keys)
        ):
            continue
        elif _may_be_of_another_time(key, code, directory.minor_revision):
            what = f"{describe_key(key)} holds {code}, which the installed EPSG registry lacks"
            remedy = f"If the code is new, upgrade pyproj. Otherwise {IDENTIFY}"
            yield Problem(UNKNOWN, what, cures=identified, remedy=remedy)
        else:
            record = registry.crs(code) if key in (*_CRS_KEYS, Key.Vertical) else None
            actual = f"the {record.kind} CRS {record.name}, and " if record else ""
            what = f"{describe_key(key)} holds {code}, which is {actual}not an EPSG {coded.kind}"
            yield crs_problem(CODE, what, coded.code, _moving(directory, key, code))


def _may_be_of_another_time(key: Key, code: int, minor_revision: int) -> bool:
    """The registry filled the numbers up to 10,000 long ago, but for the datums' own range."""
    if minor_revision != 1 and code in table.WITHDRAWN_CODES.get(key, ()):
        return True
    if key in (Key.GeodeticDatum, Key.VerticalDatum):
        return code < 2000 and not (registry.datum(code) or registry.name("vertical_datum", code))
    known = registry.crs(code) or registry.name("conversion_table", code)
    return key in (*_CRS_KEYS, Key.Vertical, Key.Projection) and code >= 10_000 and not known


def _moving(directory: KeyDirectory, key: Key, code: int) -> Repair | None:
    """Moves a CRS code to the key for its kind, if nothing there says otherwise."""
    keys, record = directory.keys, registry.crs(code)
    model = MODEL_TYPES.get(record.kind) if record else None
    if model is None or key not in _CRS_KEYS or meaning.deciding_key(keys) != key:
        return None
    home = Key.ProjectedCRS if model == ModelType.PROJECTED else Key.GeodeticCRS
    if keys.code(home) not in (None, 0, code) or keys.code(Key.ProjMethod):
        return None
    if key == Key.GeodeticCRS and (old_code(keys) or code in table.WITHDRAWN_CODES[key]):
        return None  # it meant another CRS when the file was written
    return _updating(directory, {home: code, Key.GTModelType: model}, (key,))


def implied_model(keys: GeoKeys) -> ModelType | None:
    if keys.code(Key.ProjectedCRS):
        return ModelType.PROJECTED
    code = keys.code(Key.GeodeticCRS)
    if not code or meaning.has_projection(keys) or meaning.esri_wkt(keys):
        return None
    if is_epsg_code(code):
        record = registry.crs(code)
        return MODEL_TYPES.get(record.kind) if record else None
    return ModelType.GEOGRAPHIC if Key.GeogAngularUnits in keys else None


def _model_type(directory: KeyDirectory) -> Iterator[Problem]:
    keys = directory.keys
    model, implied = keys.code(Key.GTModelType), implied_model(keys)
    repair = _updating(directory, {Key.GTModelType: implied}) if implied else None
    if Key.GTModelType not in keys:
        if repair is None and meaning.esri_wkt(keys):
            repair = _updating(directory, {Key.GTModelType: USER_DEFINED})
        problem = crs_problem(MODEL_TYPE, "there is no GTModelTypeGeoKey", "8.1", repair)
        yield replace(problem, harmless=is_epsg_code(keys.code(Key.ProjectedCRS)))
    elif model == USER_DEFINED:
        if directory.minor_revision == 1 and Key.GTCitation not in keys:
            what = "the model type is user-defined, but no GTCitationGeoKey describes it"
            remedy = "Describe it with geotag set --key GTCitation=TEXT."
            yield Problem(MODEL_TYPE, what, "8.10", remedy=remedy)
    elif model is not None and 1 <= model <= 3:
        needed = Key.ProjectedCRS if model == ModelType.PROJECTED else Key.GeodeticCRS
        if needed in keys:
            return
        spelt_out = meaning.has_projection if model == ModelType.PROJECTED else meaning.has_geodetic
        if spelt_out(keys):
            repair = _updating(directory, {needed: USER_DEFINED})
        elif model == ModelType.PROJECTED:
            repair = None  # the geodetic CRS may be only the base of a lost projection
        what = f"the model type is {ModelType(model).name.lower()}, but there is no "
        yield crs_problem(MODEL_TYPE, what + describe_key(needed), f"8.{6 + model}", repair)


def _implied_value(keys: GeoKeys, missing: Key) -> KeyValue | None:
    """Return the value that readers assume for a missing key, where adding it changes nothing."""
    if missing in CITATION_KEYS:
        name = keys.text(Key.GTCitation)
        is_plain_name = name and name.isascii() and "=" not in name
        return name if missing == Key.ProjectedCitation and is_plain_name else "unknown"
    if missing == Key.PrimeMeridian:
        return USER_DEFINED if keys.number(Key.PrimeMeridianLongitude) else registry.GREENWICH
    return None


def _lacks_only_implied(keys: GeoKeys) -> bool:
    return all(
        any(each in keys for each in either) or _implied_value(keys, either[0])
        for key, coded in table.CODED_KEYS.items()
        if keys.code(key) == USER_DEFINED
        for either in coded.needs
    )


def _user_defined(directory: KeyDirectory) -> Iterator[Problem]:
    """Revision 1.0 lists no required keys, so only a unit with no size is worth a word there."""
    keys, strict = directory.keys, directory.minor_revision == 1
    reported: set[tuple[Key, ...]] = set()
    for key, coded in table.CODED_KEYS.items():
        if keys.code(key) != USER_DEFINED or not (strict or coded.kind.endswith("unit")):
            continue
        missing = [
            either
            for either in coded.needs
            if either not in reported
            and not any(each in keys for each in either)
            and (strict or either[0] not in CITATION_KEYS)
        ]
        if missing:
            reported.update(missing)
            names = ", ".join(" or ".join(map(describe_key, either)) for either in missing)
            implied = {either[0]: _implied_value(keys, either[0]) for either in missing}
            known: dict[int, KeyValue] = {k: value for k, value in implied.items() if value}
            # Without the keys that define a CRS, readers lose it whether it has a name or not.
            harmless = len(known) == len(missing) and _lacks_only_implied(keys)
            yield Problem(
                INCOMPLETE,
                f"{describe_key(key)} is user-defined, but lacks {names}",
                coded.user_defined,
                _updating(directory, known) if harmless else None,
                harmless=harmless,
                cures=identified,
                remedy=f"Add it with geotag set --key {missing[0][0].name}=VALUE, or see which "
                "registered CRS fits with geotag identify.",
                severity=None if strict else Severity.WARNING,
            )
    described = Key.ProjectedCitation in keys and not PARAMETER_KEYS.isdisjoint(keys)
    if strict and keys.code(Key.ProjMethod) == USER_DEFINED and not described:
        what = "the projection method is user-defined, but lacks its citation or its parameters"
        yield crs_problem(INCOMPLETE, what, "27.5")
