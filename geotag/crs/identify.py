"""Ranks the CRSs that an image's coordinates may be in."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import NamedTuple

from geotag.crs import meaning, names, readers, registry, wgs84
from geotag.crs.value import Crs
from geotag.crs.wgs84 import Point, metres_between
from geotag.crs.wkt import crs_from_text
from geotag.errors import CrsError
from geotag.keys.names import Key
from geotag.keys.values import GeoKeys
from geotag.text.encoding import excerpt
from geotag.text.wording import describe_metres

MODIS = "+proj=sinu +R=6371007.181 +units=m"
_MODIS_PIXEL_METRES = 463.312716528
SAME_PLACE_METRES = 5.0
# A hint is a landmark in the image or a town nearby. Farther than these, it does not fit.
_NEAR_METRES, FAR_METRES = 50_000, 300_000
# UTM zones are used well past their edges.
_MARGIN_DEGREES, _ZONE_MARGIN_DEGREES = 0.3, 6.0
_SAME_DEFINITION_METRES = 0.05
_NATIONAL_GRIDS = (2154, 2056, 21781, 3035, 2193, 3006, 3067, 5514, 2180, 28992, 31370, 27700)


class Clues(NamedTuple):
    """`centre` and `pixel` are in map units. `sidecars` are CRSs by the name of their file."""

    keys: GeoKeys
    centre: Point | None
    pixel: float = 0.0
    sidecars: Mapping[str, Crs] = MappingProxyType({})
    near: Point | None = None
    slack_metres: float = 0.0  # how far the hint may be from the centre, besides the usual


@dataclass
class Guess:
    """`twins` are rarer CRSs that land within a few metres."""

    definition: int | str
    centre: Point | None
    weight: int = 0
    reasons: list[str] = field(default_factory=list)
    twins: list["Guess"] = field(default_factory=list)
    group: int = 0

    @property
    def text(self) -> str:
        return self.definition if isinstance(self.definition, str) else f"EPSG:{self.definition}"

    @cached_property
    def crs(self) -> Crs:
        return crs_from_text(self.text)

    @cached_property
    def place(self) -> Point | None:
        return self.centre and self.crs.place_of(self.centre)

    @cached_property
    def rarity(self) -> tuple[int, bool, int, int]:
        return (
            names.rarity(self.definition) if isinstance(self.definition, int) else (0, False, 0, 0)
        )

    @cached_property
    def at_home(self) -> bool:
        if isinstance(self.definition, str) or self.centre is None:
            return True
        place = self.crs.place_of(self.centre, own_datum=True)
        return place is not None and _covers(self.definition, place)


def rank(clues: Clues) -> list[Guess]:
    """Best first. With no evidence of any kind, there is none."""
    guesses: dict[int | str, Guess] = {}
    for definition, weight, reason in (*_stated(clues), *_landing_near(clues)):
        guess = guesses.setdefault(definition, Guess(definition, clues.centre))
        if reason not in guess.reasons:
            guess.weight += weight
            guess.reasons += filter(None, [reason])

    def order(guess: Guess) -> tuple[object, ...]:
        miss = _miss(guess.place, clues) if clues.near else 0.0
        fit = sum(miss > limit for limit in (_NEAR_METRES + clues.slack_metres, FAR_METRES))
        hits = clues.near is not None and miss <= SAME_PLACE_METRES
        return fit, not guess.at_home, -guess.weight, not hits, guess.rarity[0], miss, guess.rarity

    ranked = sorted(guesses.values(), key=order)
    for guess in ranked if clues.centre else ():
        if clues.near and guess.place:
            guess.reasons.append(
                f"it lands {describe_metres(_miss(guess.place, clues))} from the hint"
            )
        if isinstance(guess.definition, int):
            side = "inside" if guess.at_home else "outside"
            guess.reasons.append(f"the image falls {side} its area of use")
    return list(_grouped(ranked))


def by_numbers_alone(centre: Point) -> list[Guess]:
    """Grids whose numbers are unlike those of the 120 UTM zones, which nothing tells apart."""
    if abs(centre[0]) <= 360 and abs(centre[1]) <= 90:
        return [Guess(4326, centre, reasons=["the numbers could be degrees"], group=1)]
    if 100_000 < centre[0] < 900_000 and 0 < centre[1] < 10**7:
        return []
    guesses = (
        Guess(code, centre, reasons=["the image falls inside its area of use"])
        for code in _NATIONAL_GRIDS
    )
    return list(_grouped([guess for guess in guesses if guess.at_home]))


def _grouped(ranked: list[Guess]) -> Iterator[Guess]:
    """Those that land together follow one another, and the rare ones become twins."""
    groups: list[list[Guess]] = []
    for guess in ranked:
        alike = (g for g in groups if _together(g[0].place, guess.place))
        if group := next(alike, None):
            group.append(guess)
        else:
            groups.append([guess])
    for number, group in enumerate(groups, 1):
        first, *others = sorted(group, key=lambda g: (-g.weight, not g.at_home, g.rarity))
        datums = {_base(first)}
        first.group = number
        yield first
        for guess in others:
            guess.group = number
            if guess.rarity[0] or not guess.at_home or _base(guess) in datums:
                first.twins.append(guess)
            else:
                datums.add(_base(guess))
                yield guess


def _together(first: Point | None, second: Point | None) -> bool:
    return bool(first and second and metres_between(first, second) <= SAME_PLACE_METRES)


def _base(guess: Guess) -> int | None:
    record = registry.crs(guess.crs.epsg)
    return record and (record.base or guess.crs.epsg)


def _miss(place: Point | None, clues: Clues) -> float:
    return metres_between(place, clues.near) if place and clues.near else math.inf


def _covers(code: int, place: Point) -> bool:
    record = registry.crs(code)
    across = _ZONE_MARGIN_DEGREES if record and " UTM " in record.name else _MARGIN_DEGREES
    return any(
        area.south - _MARGIN_DEGREES <= place[1] <= area.north + _MARGIN_DEGREES
        and (place[0] - area.west + across) % 360
        <= ((area.east - area.west) % 360 or 360) + 2 * across
        for area in registry.areas(code)
    )


def _used_at(place: Point) -> list[int]:
    wide = registry.used_near(math.remainder(place[0], 360), place[1], _ZONE_MARGIN_DEGREES)
    return [code for code in wide if _covers(code, place)]


def _stated(clues: Clues) -> Iterator[tuple[int | str, int, str]]:
    """Each CRS that the file or a sidecar points to, with the weight of that evidence."""
    crs = Crs.from_keys(clues.keys)
    if crs and is_modis_on_ellipsoid(crs, clues.pixel):
        yield MODIS, 9, "the pixel size is that of the MODIS grid, which is on a sphere"
    if crs and crs.epsg and registry.crs(crs.epsg):
        yield crs.epsg, 3, "the tags name it"
        yield from (
            (code, 4, "it replaces the tags' code") for code in registry.successors(crs.epsg)
        )
    elif crs:
        yield from ((c, 3, "the keys match its definition") for c in matching(crs, clues.centre))
    for reader, other in readers.other_readings(crs).items() if crs else ():
        for code in matching(other, clues.centre) if other else ():
            yield code, 1, f"the keys match it as {reader} reads them"
    if crs and not crs.epsg and registry.crs(stated := meaning.stated_code(crs.keys)) and stated:
        yield stated, 1, "the tags name it, though other keys override that"
    for name, other in clues.sidecars.items():
        yield from ((code, 3, f"{name} gives it") for code in matching(other, clues.centre))
    for text in _cited(clues.keys):
        coded = re.search(r"EPSG\W{1,3}(\d{4,5})\b", text, re.IGNORECASE)
        for code in [int(coded[1])] if coded else names.named(text):
            record = registry.crs(code)
            # A projected CRS's citations name its base too.
            if record and record.kind == registry.PROJECTED:
                yield code, 2, f"a citation says {excerpt(text)}"
            elif record and record.kind == registry.GEOGRAPHIC_2D and _may_be_degrees(clues, crs):
                yield code, 1, f"a citation says {excerpt(text)}"


def _may_be_degrees(clues: Clues, crs: Crs | None) -> bool:
    in_range = clues.centre is None or (abs(clues.centre[0]) <= 360 and abs(clues.centre[1]) <= 90)
    return in_range and not (crs and crs.unit and crs.unit.kind == "length")


def _cited(keys: GeoKeys) -> Iterator[str]:
    for key in (Key.GTCitation, Key.ProjectedCitation, Key.GeodeticCitation):
        text = keys.text(key)
        if wkt := re.search(r'(?:PROJCS|GEOGCS)\["([^"]*)"', text):
            yield wkt[1]
            continue
        for piece in re.split(r"[|\n]", text):
            label, _, value = piece.rpartition(" = ")
            if value.strip() and (not label or label.endswith("Name")):
                yield value.strip()


def is_modis_on_ellipsoid(crs: Crs, pixel: float) -> bool:
    if crs.epsg or not any(
        math.isclose(pixel, _MODIS_PIXEL_METRES * factor, rel_tol=1e-6) for factor in (0.5, 1, 2)
    ):
        return False
    return crs.wkt is not None and crs.same_place_as(crs_from_text("ESRI:54008"))


def _landing_near(clues: Clues) -> Iterator[tuple[int, int, str]]:
    if clues.near is None or clues.centre is None:
        return
    misses: dict[object, float] = {}
    codes = _used_at(clues.near)
    for code in codes:
        # Datums differ by too little to matter here, and setting PROJ up for each takes time.
        record = registry.crs(code)
        if record and (shape := (record.conversion, record.unit)) not in misses:
            place = Crs.from_user_input(code).place_of(clues.centre, own_datum=True)
            misses[shape] = _miss(place, clues)
    limit = max(
        _NEAR_METRES + clues.slack_metres, min([FAR_METRES, *(2 * m for m in misses.values())])
    )
    for code in codes:
        if (record := registry.crs(code)) and misses[record.conversion, record.unit] <= limit:
            yield code, 0, ""


def matching(crs: Crs, centre: Point | None) -> tuple[int, ...]:
    """The registered CRSs with the same definition, the widely used first."""
    if crs.epsg:
        return (crs.epsg,) if registry.crs(crs.epsg) else ()
    if crs.wkt is None:
        return ()
    place = centre and crs.place_of(centre, own_datum=True)
    nearby = _matching_at(crs, (round(place[0], 1), round(place[1], 1))) if place else ()
    return nearby or _matching_anywhere(crs)


@lru_cache(maxsize=256)
def _matching_anywhere(crs: Crs) -> tuple[int, ...]:
    with suppress(CrsError):
        code = Crs.from_user_input(crs.to_pyproj()).epsg
        return (code,) if code else ()
    return ()


@lru_cache(maxsize=256)
def _matching_at(crs: Crs, place: Point) -> tuple[int, ...]:
    from geotag.crs.compare import datum_code, horizontal_part

    flat, unit = horizontal_part(crs.to_pyproj()), crs.unit
    if flat.ellipsoid is None or unit is None:
        return ()
    datum, axes = (
        datum_code(flat),
        (flat.ellipsoid.semi_major_metre, flat.ellipsoid.semi_minor_metre),
    )
    probes = [place, (place[0] + 0.3, place[1] - math.copysign(0.2, place[1]))]
    ours = crs.lonlat(own_datum=True).to_map(probes)
    metres = unit.size * (1 if unit.kind == "length" else wgs84.SEMI_MAJOR_AXIS)
    found = []
    for code in _used_at(place):
        record = registry.crs(code)
        base = record and (registry.crs(record.base) or record)
        parts, its_unit = base and registry.datum(base.datum), record and registry.unit(record.unit)
        if not (
            base and parts and its_unit and its_unit.same_as(unit) and datum in (None, base.datum)
        ):
            continue
        with suppress(CrsError):
            if meaning.same_axes(axes, registry.ellipsoid(parts[0])):
                theirs = Crs.from_user_input(code).lonlat(own_datum=True).to_map(probes)
                if all(d * metres <= _SAME_DEFINITION_METRES for d in map(math.dist, ours, theirs)):
                    found.append(code)
    return tuple(sorted(found, key=names.rarity))
