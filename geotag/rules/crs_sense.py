"""Rules about a CRS that is legal, and yet probably not what was meant."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from geotag.crs import dialects, meaning, methods, registry
from geotag.crs.identify import Guess, matching
from geotag.crs.value import Crs
from geotag.crs.wkt import crs_from_text
from geotag.errors import CrsError
from geotag.keys.names import USER_DEFINED, Key, ModelType, describe_key, is_epsg_code
from geotag.keys.values import GeoKeys
from geotag.model.ground import centre_of
from geotag.model.page import Page
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.crs_cures import assigning, crs_problem, identified
from geotag.rules.suggestion import Edit

UNDEFINED = Rule(
    "crs-undefined",
    Severity.WARNING,
    "The keys are legal but do not add up to a CRS.",
    "Readers cannot tell where on Earth the coordinates are.",
    "Find the CRS with geotag identify, and give it with geotag set --crs.",
)
OVERRIDE = Rule(
    "crs-override",
    Severity.WARNING,
    "A unit, datum or projection key contradicts the EPSG code.",
    "Readers that go by the code and readers that go by the key place the image differently.",
    "Give the CRS that is meant with geotag set --crs.",
)
DEPRECATED = Rule(
    "crs-deprecated",
    Severity.WARNING,
    "The EPSG code is deprecated.",
    "GDAL may substitute its successor, whose definition can differ, and other readers do not.",
    "Check the successor, then assign it with geotag set --crs.",
)
TWICE = Rule(
    "parameter-conflict",
    Severity.WARNING,
    "Two keys give different values for one parameter of the projection.",
    "GDAL and libgeotiff take the first, and other readers may take the second.",
    "Remove the wrong one with geotag set --unset-key.",
)
RULES = (UNDEFINED, OVERRIDE, TWICE, DEPRECATED)


def check(keys: GeoKeys, crs: Crs | None) -> Iterator[Problem]:
    if crs is None:
        local = meaning.is_local_grid(keys) and meaning.has_geodetic(keys)
        what = "the model type makes this a local grid, whatever its geodetic key says"
        yield crs_problem(UNDEFINED, what if local else "the keys name no CRS", cures=_or_geodetic)
        return
    if meaning.plain_wgs84_code(crs.keys):
        return
    yield from _parameters_twice(crs.read_keys)
    if old := dialects.old_code(crs.keys):
        what = f"{old} is a code of GeoTIFF 1.0 that the registry has since dropped or reused"
        cost = "Today's readers find no CRS, or no datum."
        same = crs.epsg or crs.definition
        yield crs_problem(
            DEPRECATED, what, cost=cost, cures=lambda p: [assigning(same, p)] if same else []
        )
    code = meaning.stated_code(crs.read_keys)
    record = registry.crs(code)
    if code is None or record is None:
        try:
            if code is None and (defined := crs.to_pyproj()).is_projected:
                projection = None if defined.is_bound else defined.coordinate_operation
                if not (projection and projection.is_instantiable):
                    crs.lonlat(own_datum=True)  # ten times slower, and it says what is wrong
        except CrsError as error:
            yield crs_problem(UNDEFINED, error.reason)
    else:
        yield from _contradictions(crs, code, record.name)
        if record.deprecated:
            yield _deprecated(code, record.name, assigning)
    yield from _heights(crs)


def _or_geodetic(page: Page) -> Iterator[Edit]:
    yield from identified(page)
    keys, bounds = page.tags.key_directory.keys, page.ref.bounds
    code = keys.code(Key.GeodeticCRS)
    if code and registry.crs(code) and bounds and max(map(abs, bounds[1::2])) <= 90:
        pixel = page.ref.parameters
        # A site grid has small numbers too, but not such small pixels.
        if pixel and pixel.pixel_size_i < 0.001:
            yield assigning(code, page).because(f"If the coordinates are degrees in EPSG:{code}")


def _contradictions(crs: Crs, code: int, name: str) -> Iterator[Problem]:
    def cures(page: Page, keys: GeoKeys = crs.keys) -> Iterator[Edit]:
        """First the CRS as geotag reads it, and then the one that it contradicts."""
        centre = centre_of(page.ref)
        for each in matching(crs, centre)[:1]:
            yield assigning(each, page).because(f"To keep the CRS as it is read now, EPSG:{each}")
        others = [*matching(Crs(keys), centre)[:1], code]
        for each in (each for each in others if Guess(each, centre).at_home):
            yield assigning(each, page).because(f"To use the file's other CRS, EPSG:{each}")

    keys = crs.keys
    ignored = [key for key in meaning.contradicting_keys(keys) if key not in crs.read_keys]
    projected = keys.code(Key.ProjectedCRS)
    if crs.overriding_keys:
        what = f"{_describe(crs, crs.overriding_keys[0])} overrides EPSG:{code}, {name}"
        yield crs_problem(OVERRIDE, what, cures=cures, cost=_KEY_WINS)
    elif ignored and meaning.stated_code(keys) == code:
        what = f"{_describe(crs, ignored[0])} contradicts EPSG:{code}, {name}"
        by_key = keys.updated({meaning.deciding_key(keys): USER_DEFINED})
        if (record := registry.crs(code)) and record.base:
            parts = {Key.GeodeticCRS: record.base, Key.Projection: record.conversion}
            by_key = by_key.updated({key: keys.code(key) or own or 0 for key, own in parts.items()})
        yield crs_problem(OVERRIDE, what, cures=partial(cures, keys=by_key), cost=_CODE_WINS)
    elif (cited := _cited_crs(keys)) and not cited.same_place_as(crs):
        what = f"the WKT in a citation, {cited.name}, contradicts EPSG:{code}, {name}"
        yield crs_problem(OVERRIDE, what, cures=partial(cures, keys=cited.keys), cost=_CODE_WINS)
    elif (
        keys.code(Key.GTModelType) == ModelType.GEOGRAPHIC
        and is_epsg_code(projected)
        and projected != code
    ):
        what = f"the model type is geographic, which overrides the projected code EPSG:{projected}"
        other = GeoKeys({Key.ProjectedCRS: projected or 0})
        yield crs_problem(OVERRIDE, what, cures=partial(cures, keys=other))


_KEY_WINS = (
    "GDAL follows the key, and readers that look only at the code place the image elsewhere."
)
_CODE_WINS = "GDAL follows the code, and other readers may not."


def _cited_crs(keys: GeoKeys) -> Crs | None:
    wkt = meaning.esri_wkt(keys)
    with suppress(CrsError):
        # Beside a projected code, a citation may hold just its base.
        if wkt and wkt.startswith("PROJCS") == meaning.has_projection(keys):
            return crs_from_text(wkt)
    return None


def _parameters_twice(keys: GeoKeys) -> Iterator[Problem]:
    method = methods.METHODS.get(keys.code(Key.ProjMethod) or 0)
    parameters = method.parameters if method and method.code != methods.MERCATOR_A.code else ()
    for parameter in parameters:
        given = [key for key in parameter.keys if key in keys and key != Key.ProjStdParallel1]
        if len({round(keys.number(key) or 0, 9) for key in given}) > 1:
            what = " and ".join(f"{describe_key(key)} = {keys[key]}" for key in given[:2])
            cures = partial(_one_of_each, parameters)
            yield Problem(TWICE, f"{what} both give the {parameter.name.lower()}", cures=cures)
            return


def _one_of_each(parameters: Sequence[methods.Parameter], page: Page) -> Iterator[Edit]:
    keys = page.tags.key_directory.keys
    given = [
        [int(k) for k in each.keys if k in keys and k != Key.ProjStdParallel1]
        for each in parameters
    ]
    for losers, purpose in (
        (slice(1, None), "To keep the value that GDAL and libgeotiff use"),
        (slice(-1), "To use the other value instead"),
    ):
        unset = tuple(key for each in given for key in each[losers])
        yield Edit.of("set", unset_keys=unset).because(purpose)


def _heights(crs: Crs) -> Iterator[Problem]:
    def with_heights(heights: int, page: Page) -> Edit:
        return assigning(
            next(iter(matching(crs, centre_of(page.ref), anywhere=True)), 0), page, heights
        )

    by_unit, by_code = dialects.height_codes(crs.keys)
    if by_code:
        what = f"{_describe(crs, Key.VerticalUnits)} contradicts EPSG:{by_code}"
        yield crs_problem(
            OVERRIDE,
            what,
            cures=lambda page: (
                with_heights(code, page).because(f"If the heights are in the unit of the {side}")
                for code, side in ((by_unit, "unit key"), (by_code, "EPSG code"))
                if code
            ),
            cost="Readers disagree on the unit of the heights.",
        )
    vertical = registry.crs(crs.vertical_epsg)
    if crs.vertical_epsg and vertical and vertical.deprecated:
        yield _deprecated(crs.vertical_epsg, vertical.name, with_heights)


def _describe(crs: Crs, key: Key) -> str:
    keys = crs.read_keys if key in crs.read_keys else crs.keys
    unit = meaning.key_unit(keys, key) if key.name.endswith("Units") else None
    if unit and keys.get(key) != crs.keys.get(key):
        return f"the unit in ERDAS's citation, {unit.name},"
    return f"{describe_key(key)} = {unit.name if unit else keys.get(key)}"


def _deprecated(code: int, name: str, assign: Callable[[int, Page], Edit]) -> Problem:
    successors = registry.successors(code)
    what = f"EPSG:{code}, {name}, is deprecated "
    listed = " or ".join(f"EPSG:{each}" for each in successors)
    what += f"in favour of {listed}" if successors else "and has no successor"

    def cures(page: Page) -> Iterator[Edit]:
        return (assign(c, page).because(f"To use its successor, EPSG:{c}") for c in successors)

    return crs_problem(DEPRECATED, what, cures=cures)
