"""Rules about sound keys that put the image in different places for different readers."""

from collections.abc import Iterator
from dataclasses import replace

from geotag.crs import identify, meaning
from geotag.crs.readers import other_readings, stray_mercator_origin
from geotag.keys.names import Key, describe_key
from geotag.keys.values import GeoKeys
from geotag.model.ground import ground_metres, place_of
from geotag.model.page import Page
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.crs_cures import assigning, crs_problem, identified
from geotag.rules.suggestion import Edit
from geotag.text.wording import describe_metres

DISAGREE = Rule(
    "readers-disagree",
    Severity.WARNING,
    "GDAL, an older GDAL or libgeotiff reads the CRS differently, and puts the image elsewhere.",
    "Where it lands depends on the program that opens it.",
    "Give the CRS by its code, which every program reads alike, with geotag set --crs.",
)
MODIS = Rule(
    "modis-ellipsoid",
    Severity.WARNING,
    "The MODIS sinusoidal grid is labelled as WGS 84, though it is defined on a sphere.",
    "The image lands up to 20 km off.",
    "Give the sphere with geotag set --crs.",
)
RULES = (DISAGREE, MODIS)

_TOLERANCE_METRES = 1.0


def check(page: Page) -> Iterator[Problem]:
    ref = page.ref
    if ref.crs is None or meaning.plain_wgs84_code(ref.crs.keys):
        return
    if ref.parameters and identify.is_modis_on_ellipsoid(ref.crs, ref.parameters.pixel_size_i):
        what = "the pixel size is that of the MODIS grid, but the CRS is on the WGS 84 ellipsoid"
        yield crs_problem(MODIS, what, cures=_on_the_sphere)
    if origin := stray_mercator_origin(ref.crs.read_keys):
        yield _two_scales(ref.crs.read_keys, origin)
        return
    by_outcome: dict[str, list[str]] = {}
    for reader, other in other_readings(ref.crs).items() if ref.is_placed else ():
        metres = other and ground_metres(ref, replace(ref, crs=other))
        if other is None and ref.crs.wkt:
            by_outcome.setdefault("the image has no CRS", []).append(reader)
        elif metres is None and place_of(ref):
            by_outcome.setdefault("the image has no place on the Earth", []).append(reader)
        elif metres and metres > _TOLERANCE_METRES:
            outcome = f"the image lies {describe_metres(metres)} from where geotag puts it"
            by_outcome.setdefault(outcome, []).append(reader)
    if by_outcome:
        parts = (f"for {' and '.join(names)} {outcome}" for outcome, names in by_outcome.items())
        yield crs_problem(DISAGREE, "; ".join(parts), cures=_cures)


def _on_the_sphere(page: Page) -> list[Edit]:
    return [assigning(identify.MODIS, page).because("To use the sphere that MODIS is defined on")]


def _two_scales(keys: GeoKeys, origin: Key) -> Problem:
    scales = tuple(k.name for k in (Key.ProjScaleAtNatOrigin, Key.ProjScaleAtCenter) if k in keys)
    edit = Edit.of("set", key=f"{origin.name}=0", unset_keys=scales or None)
    return Problem(
        DISAGREE,
        f"the Mercator projection defines its scale twice, by {describe_key(Key.ProjStdParallel1)} "
        f"and at the latitude in {describe_key(origin)}",
        cures=lambda _: [edit.because("To keep only the standard parallel, which readers go by")],
        cost="GDAL and QGIS cannot convert its coordinates to longitude and latitude.",
    )


def _cures(page: Page) -> Iterator[Edit]:
    """An interpretation that matches a registered CRS is the right one; else each is offered."""
    registered = list(identified(page))
    yield from registered
    crs = page.ref.require_crs()
    for reader, read in () if registered else (("geotag", crs), *other_readings(crs).items()):
        if read and read.definition:
            purpose = f"To make every program read the CRS as {reader} does"
            yield assigning(read.definition, page).because(purpose)
