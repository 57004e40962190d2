"""Ranks the CRSs that an image's coordinates may be in."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

from geotag.crs import meaning, names, readers, registry, usage, wgs84
from geotag.crs.value import Crs, cached_by_keys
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
# A hint is usually a town nearby, sometimes a place within a large image, and now and then poor.
NEAR_METRES, FAR_METRES = 35_000, 300_000
_SHARES_BY_METRES = {NEAR_METRES: 0.66, 2 * NEAR_METRES: 0.12, FAR_METRES: 0.02}
_SHARE_WITHIN = 0.2
# No two datums put the same longitude and latitude farther apart.
_DATUM_METRES = 2000
_SAME_DEFINITION_METRES = 0.05
# Dozens of reference frames lie within a metre of WGS 84, and PROJ takes 0.2 s to set up each.
_REALIZATION = re.compile(r"ITRF|IG[Sb]\d|ETRF|ETRS89/DREF|PZ-90\.|WGS 84 \(|LTF2004")
_NATIONAL_GRIDS = (2154, 2056, 21781, 3035, 2193, 3006, 3067, 5514, 2180, 28992, 31370, 27700)
# Odds are natural logarithms, and add up. A usual CRS with nothing to speak for it has 0.
_PER_WEIGHT, _OWN_DATUM, _COMMON_MISTAKE, _EXACT_HIT, _OUT_OF_AREA = 2.0, 1.5, 4.5, 8.0, -4.0


class Clues(NamedTuple):
    """What is known of an image. `centre`, `pixel` and `radius` are in its map units."""

    keys: GeoKeys
    centre: Point | None
    pixel: float = 0.0
    sidecars: Mapping[str, Crs] = MappingProxyType({})  # by the name of their file
    near: Point | None = None
    slack_metres: float = 0.0  # how far the hint may be from the centre, besides the usual
    near_is_exact: bool = True  # False for a town, which cannot be the image's exact centre
    radius: float = 0.0
    anywhere: bool = False  # as in `matching`


@dataclass(eq=False)
class Guess:
    """A CRS that an image may be in, with the evidence for it."""

    definition: int | str
    centre: Point | None
    weight: int = 0  # of what the file and its sidecars say
    reasons: list[str] = field(default_factory=list)
    mistake_odds: float | None = None  # where a common mistake leads from this to the file's state
    moves: bool = False  # that mistake is in the coordinates, so `centre` is not the file's
    given: Crs | None = None  # where `definition` does not say everything
    twins: list["Guess"] = field(default_factory=list)  # rarer CRSs that land within a few metres
    group: int = 0
    odds: float = 0.0

    @property
    def text(self) -> str:
        return self.definition if isinstance(self.definition, str) else f"EPSG:{self.definition}"

    @property
    def name(self) -> str:
        if self.definition == MODIS:
            return "MODIS sinusoidal"
        return self.record.name if self.record else "a user-defined CRS"

    @cached_property
    def record(self) -> registry.CrsRecord | None:
        return registry.crs(self.definition) if isinstance(self.definition, int) else None

    @property
    def base(self) -> int | str:
        return (self.record and self.record.base) or self.definition

    @cached_property
    def crs(self) -> Crs:
        return self.given or crs_from_text(self.text)

    @cached_property
    def place(self) -> Point | None:
        return self.centre and self.crs.place_of(self.centre)

    @cached_property
    def rough_place(self) -> Point | None:
        """On its own datum, which PROJ sets up far sooner."""
        return self.centre and self.crs.place_of(self.centre, own_datum=True)

    @cached_property
    def rarity(self) -> tuple[int, bool, int, int]:
        code = self.definition
        return names.rarity(code) if isinstance(code, int) else (0, False, 0, 0)

    @cached_property
    def at_home(self) -> bool:
        if isinstance(self.definition, str) or self.centre is None:
            return True
        return self.rough_place is not None and usage.covers(self.definition, self.rough_place)


def rank(clues: Clues, suspects: Sequence[Guess] = ()) -> Iterator[Guess]:
    """Yield guesses, best first. With no evidence of any kind, there is none.

    `suspects` are the states that a common mistake would have turned into the file's.
    """
    guesses = {each.definition: each for each in suspects if not each.moves}
    for definition, weight, reason in _stated(clues):
        guess = guesses.setdefault(definition, Guess(definition, clues.centre))
        if reason not in guess.reasons:
            guess.weight += weight
            guess.reasons.append(reason)
    for guess in _landing_near(clues):
        guesses.setdefault(guess.definition, guess)
    found = [*guesses.values(), *(each for each in suspects if each.moves)]
    own = Crs.from_keys(clues.keys)
    own_base = Guess(own.epsg, None).base if own and own.epsg else None
    for guess in found:
        guess.odds = _odds(guess, clues, own_base)
    found.sort(key=lambda guess: (-guess.odds, guess.rarity))
    return (_with_reasons(guess, clues) for guess in _grouped(found, own_base))


def _odds(guess: Guess, clues: Clues, own_base: int | str | None) -> float:
    """Small differences in the distance from a rough hint count for nothing."""
    odds = _PER_WEIGHT * guess.weight
    if clues.near is None or clues.centre is None:
        # Without a hint, a mistake is a suspect only where the file's own numbers point to it.
        suspected = 0 if guess.mistake_odds is None else 10 + guess.mistake_odds
        return odds + suspected - 100 * (not guess.at_home)
    if guess.mistake_odds is not None:
        odds += usage.VERY_COMMON + _COMMON_MISTAKE + guess.mistake_odds
    elif guess.weight:
        odds += usage.VERY_COMMON
    elif isinstance(guess.definition, int):
        usual = usage.commonness(guess.definition, guess.rough_place or clues.near)
        odds += max(usual, 0) + _OWN_DATUM if guess.base == own_base else usual
    miss = _miss(guess.rough_place, clues)
    is_precise = clues.near_is_exact and miss < _DATUM_METRES
    if is_precise and _miss(guess.place, clues) <= SAME_PLACE_METRES:
        odds += _EXACT_HIT
    # The numbers of a file that may be right already are no coincidence, however large it is.
    reach, is_stated = reach_metres(guess, clues), guess.weight > 0 or guess.moves
    closeness = 0.0 if is_stated and miss <= reach else _closeness(miss, reach)
    return odds + closeness + _OUT_OF_AREA * (not (guess.at_home or guess.weight))


def reach_metres(guess: Guess, clues: Clues) -> float:
    """Return how far from the image's centre a good hint may be."""
    unit = registry.unit(guess.record.unit) if guess.record else guess.crs.unit
    metres = unit.size * (1 if unit.kind == "length" else wgs84.SEMI_MAJOR_AXIS) if unit else 0
    return NEAR_METRES + clues.slack_metres + min(clues.radius * metres, wgs84.SEMI_MAJOR_AXIS * 4)


def _closeness(miss: float, reach: float) -> float:
    """How likely a hint is to miss by so much, as a logarithm that is 0 for a near miss."""
    return max(
        math.log(share / _SHARES_BY_METRES[NEAR_METRES] * (NEAR_METRES / scale) ** 2)
        - 8 * math.log(max(min(miss, 1e9) / scale, 1))
        for scale, share in (*_SHARES_BY_METRES.items(), (reach, _SHARE_WITHIN))
    )


def _with_reasons(guess: Guess, clues: Clues) -> Guess:
    if clues.near and guess.place:
        guess.reasons.append(f"it lands {describe_metres(_miss(guess.place, clues))} from the hint")
    if clues.centre and isinstance(guess.definition, int):
        side = "inside" if guess.at_home else "outside"
        guess.reasons.append(f"the image falls {side} its area of use")
    return guess


def by_numbers_alone(centre: Point) -> list[Guess]:
    """Return the grids whose numbers are unlike those of UTM, whose zones nothing tells apart."""
    if abs(centre[0]) <= 360 and abs(centre[1]) <= 90:
        return [Guess(4326, centre, reasons=["the numbers could be degrees"], group=1)]
    if 100_000 < centre[0] < 900_000 and 0 < centre[1] < 10**7:
        return []
    guesses = (
        Guess(code, centre, reasons=["the image falls inside its area of use"])
        for code in _NATIONAL_GRIDS
    )
    return list(_grouped([guess for guess in guesses if guess.at_home]))


def _grouped(ranked: list[Guess], own_base: int | str | None = None) -> Iterator[Guess]:
    """Those that land together follow one another, and the rare ones become twins."""

    def order(guess: Guess) -> tuple[object, ...]:
        is_favoured = guess.mistake_odds is not None, guess.base == own_base, guess.at_home
        return (
            -guess.weight,
            *(not each for each in is_favoured),
            guess.text != "EPSG:4326",
            guess.rarity,
        )

    for number, best in enumerate((guess for guess in ranked if not guess.group), 1):
        group = [
            each for each in ranked if each is best or (not each.group and _together(best, each))
        ]
        first, *others = sorted(group, key=order)
        listed = {first.base: first}
        for guess in group:
            guess.group, guess.odds = number, best.odds
        for guess in others:
            if guess.rarity[0] or not guess.at_home or guess.base in listed:
                first.twins.append(guess)
            else:
                listed[guess.base] = guess
        yield from listed.values()


def _together(first: Guess, second: Guess) -> bool:
    def within(one: Point | None, other: Point | None, metres: float) -> bool:
        return bool(one and other and metres_between(one, other) <= metres)

    if first.moves or second.moves:
        return False
    if first.record and (first.base, _shape(first)) == (second.base, _shape(second)):
        return True
    # PROJ takes some 30 ms to set up a datum shift, and grids on unlike ellipsoids do not agree.
    one, other = _grid_radius(first), _grid_radius(second)
    if one and other and abs(one - other) > SAME_PLACE_METRES:
        return False
    return within(first.rough_place, second.rough_place, _DATUM_METRES) and within(
        first.place, second.place, SAME_PLACE_METRES
    )


def _miss(place: Point | None, clues: Clues) -> float:
    return metres_between(place, clues.near) if place and clues.near else math.inf


def _stated(clues: Clues) -> Iterator[tuple[int | str, int, str]]:
    """Each CRS that the file or a sidecar points to, with the weight of that evidence."""
    crs = Crs.from_keys(clues.keys)
    matches = partial(matching, centre=clues.centre, anywhere=clues.anywhere)
    if is_modis_on_ellipsoid(crs, clues.pixel) if crs else _is_modis_size(clues.pixel):
        yield MODIS, 9, "the pixel size is that of the MODIS grid, which is on a sphere"
    if crs and crs.epsg and registry.crs(crs.epsg):
        yield crs.epsg, 3, "the tags name it"
        yield from (
            (code, 4, "it replaces the tags' code") for code in registry.successors(crs.epsg)
        )
    elif crs:
        yield from ((c, 3, "the keys match its definition") for c in matches(crs))
    for reader, other in readers.other_readings(crs).items() if crs else ():
        for code in matches(other) if other else ():
            yield code, 1, f"the keys match it as {reader} reads them"
    if crs and not crs.epsg and registry.crs(stated := meaning.stated_code(crs.keys)) and stated:
        yield stated, 1, "the tags name it, though other keys override that"
    for name, other in clues.sidecars.items():
        yield from ((code, 3, f"{name} gives it") for code in matches(other))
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


def _is_modis_size(pixel: float) -> bool:
    return any(math.isclose(pixel, _MODIS_PIXEL_METRES * n, rel_tol=1e-6) for n in (0.5, 1, 2))


def is_modis_on_ellipsoid(crs: Crs, pixel: float) -> bool:
    if crs.epsg or not _is_modis_size(pixel):
        return False
    return crs.wkt is not None and crs.same_place_as(crs_from_text("ESRI:54008"))


def _landing_near(clues: Clues) -> list[Guess]:
    if clues.near is None or clues.centre is None:
        return []
    guesses = [Guess(code, clues.centre) for code in usage.used_at(clues.near)]
    may_be_degrees = abs(clues.centre[0]) <= 400 and abs(clues.centre[1]) <= 100
    guesses = [
        guess
        for guess in guesses
        if (may_be_degrees or guess.base != guess.definition) and not _REALIZATION.match(guess.name)
    ]
    unusual = {g for g in guesses if usage.is_unusual_worldwide(int(g.definition))}
    regional = _roughly_placed([guess for guess in guesses if guess not in unusual])
    # The world's many projections take as long to try as all the rest, and would rank far behind.
    if any(
        _miss(guess.rough_place, clues) < NEAR_METRES
        and usage.commonness(int(guess.definition), clues.near) >= 0
        and not usage.is_worldwide(int(guess.definition))
        for guess in regional
    ):
        guesses = regional
    else:
        _roughly_placed(list(unusual))
        guesses.append(Guess(MODIS, clues.centre))
    misses = [_miss(guess.rough_place, clues) for guess in guesses]
    # A poor hint counts only if no CRS lands much nearer.
    stretch = min([FAR_METRES, *(2 * miss for miss in misses)])
    return [
        guess
        for guess, miss in zip(guesses, misses, strict=True)
        if miss <= max(2 * NEAR_METRES, reach_metres(guess, clues), stretch)
    ]


def _roughly_placed(guesses: list[Guess]) -> list[Guess]:
    """Datums differ by too little to matter here, so PROJ is set up once for each projection."""
    places: dict[object, Point | None] = {}
    for guess in sorted(guesses, key=lambda g: (g.definition not in wgs84.UTM_ZONES, g.definition)):
        if (shape := _shape(guess)) not in places:
            places[shape] = guess.rough_place
        guess.rough_place = places[shape]
    return guesses


def _grid_radius(guess: Guess) -> float | None:
    """The semi-major axis under a registered projected CRS, in metres."""
    parts = _datum_parts(guess) if guess.record and guess.record.conversion else None
    axes = registry.ellipsoid(parts[0]) if parts else None
    return axes[0] if axes else None


def _shape(guess: Guess) -> object:
    """The projection, the unit and the prime meridian: all that matters for a rough place."""
    record, parts = guess.record, _datum_parts(guess)
    return record and (record.conversion, record.unit, parts and parts[1])


def _datum_parts(guess: Guess) -> tuple[int, int] | None:
    """The EPSG codes of a registered CRS's ellipsoid and prime meridian."""
    record = guess.record
    base = record and (registry.crs(record.base) or record)
    return registry.datum(base.datum) if base else None


def matching(crs: Crs, centre: Point | None, *, anywhere: bool = False) -> tuple[int, ...]:
    """Return the registered CRSs with the same definition, the widely used first.

    `anywhere` adds a slow search among the CRSs whose area the image lies outside of. An image
    with no coordinates always gets that search.
    """
    if crs.epsg:
        return (crs.epsg,) if registry.crs(crs.epsg) else ()
    if crs.wkt is None:
        return ()
    place = centre and crs.place_of(centre, own_datum=True)
    nearby = _matching_at(crs, (round(place[0], 1), round(place[1], 1))) if place else ()
    return nearby if nearby or (centre and not anywhere) else _matching_anywhere(crs)


@cached_by_keys
def _matching_anywhere(crs: Crs) -> tuple[int, ...]:
    with suppress(CrsError):
        code = Crs.from_user_input(crs.to_pyproj()).epsg
        return (code,) if code else ()
    return ()


@cached_by_keys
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
    for code in usage.used_at(place):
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
