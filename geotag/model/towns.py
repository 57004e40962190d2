"""An offline list of the world's towns, to say where an image is and to take a town as a hint.

`towns.zip` is derived from GeoNames (geonames.org, CC BY 4.0) and from Natural Earth by
`scripts/make_towns.py`, which describes its layout. It is split into bands of latitude, so that
naming one place reads only a few thousand towns.
"""

import math
import os
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from geotag.crs.wgs84 import Point, metres_between
from geotag.errors import InvalidValueError
from geotag.text.encoding import excerpt
from geotag.text.wording import describe_metres

if TYPE_CHECKING:
    from zipfile import ZipFile

BANDS, BAND_DEGREES, STEPS_PER_DEGREE, LAND_CELLS_PER_DEGREE = 72, 2.5, 100, 10
DISTRICT_FLAG, SIZE_STEPS_PER_DECADE = 128, 8
FAR_FROM_TOWNS_KM = 300
# A city of a million people reaches about 6 km from its centre.
KM_PER_ROOT_OF_POPULATION, _CITY_POPULATION = 0.006, 20_000
_KM_PER_DEGREE = 111.2
_IN_TOWN_KM, _CITY_REACH_KM, _CELL_KM = 2, 32, 16
# A town is taken without asking if it has this many times the people of its next namesake.
_FAR_LARGER = 4
_LISTED = 8
_ANTARCTIC_LATITUDE = -60
# The countries that are so large that a reader wants the state or province too.
_WITH_REGION = frozenset({"US", "CA", "AU", "BR", "RU", "CN", "IN", "MX"})
_UNMARKED = {"ß": "ss", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe"}


class Place(NamedTuple):
    """The town nearest to a point, from GeoNames.

    Attributes:
        name: The town's name, in English where it has one.
        country: The country's name in English.
        km: The distance from the point to the town's centre, good to about 1 km.
    """

    name: str
    country: str
    km: float


class Region(NamedTuple):
    """A state or province. `spellings` holds the folded names and codes of it and its country."""

    name: str
    country: str
    country_code: str
    spellings: frozenset[str]


class Town(NamedTuple):
    """A town. Its position is rounded to 0.01°, and its population to about 15%."""

    name: str
    lon: float
    lat: float
    population: int
    region: Region

    @property
    def lonlat(self) -> Point:
        return self.lon, self.lat

    def label(self, *, with_region: bool = False) -> str:
        """Such as "Lyon, France" or "Springfield, Illinois, United States"."""
        region = self.region
        state = region.name if with_region or region.country_code in _WITH_REGION else ""
        return ", ".join(filter(None, dict.fromkeys((self.name, state, region.country))))


class _Band(NamedTuple):
    """The towns of one band of latitude, from west to east, as parallel columns."""

    south: float
    names: list[str]
    lon_steps: list[int]
    lat_steps: bytes
    sizes: bytes
    region_low: bytes
    region_high: bytes

    def town(self, n: int) -> Town:
        return Town(
            self.names[n],
            round(self.lon_steps[n] / STEPS_PER_DEGREE - 180, 2),
            round(self.south + self.lat_steps[n] / STEPS_PER_DEGREE, 2),
            round(10 ** (self.sizes[n] % DISTRICT_FLAG / SIZE_STEPS_PER_DECADE)),
            _region(self.region_low[n] + 256 * self.region_high[n]),
        )

    def between(self, west: float, width: float) -> Iterator[int]:
        """The numbers of the towns in a range of longitude, which may cross 180°."""
        turn = 360 * STEPS_PER_DEGREE
        start = (west + 180) % 360 * STEPS_PER_DEGREE
        end = start + min(width * STEPS_PER_DEGREE, turn - 0.5)
        for low, high in ((start, end), (start - turn, end - turn)):
            yield from range(bisect_left(self.lon_steps, low), bisect_right(self.lon_steps, high))


@cache
def _archive() -> "ZipFile":
    from io import BytesIO
    from zipfile import ZipFile

    # In memory, because forked workers would share the position of an open file.
    with open(os.path.join(os.path.dirname(__file__), "towns.zip"), "rb") as file:
        return ZipFile(BytesIO(file.read()))


@cache
def _band(number: int) -> _Band:
    text, _, numbers = _archive().read(f"towns/{number}").partition(b"\0")
    names = text.decode().splitlines()
    low, high, *rest = (numbers[n * len(names) : (n + 1) * len(names)] for n in range(6))
    lon_steps = list(accumulate(a + 256 * b for a, b in zip(low, high, strict=True)))
    return _Band(number * BAND_DEGREES - 90, names, lon_steps, *rest)


@cache
def _lines(member: str) -> list[str]:
    return _archive().read(member).decode().splitlines()


@cache
def _region(number: int) -> Region:
    country_number, *names = _lines("regions")[number].split("|")
    country = _lines("countries")[int(country_number)].split("|")
    return Region(names[0], country[0], country[1], frozenset(map(folded, (*names, *country))))


def _band_number(latitude: float) -> int:
    return min(max(math.floor((latitude + 90) / BAND_DEGREES), 0), BANDS - 1)


def _bands(south: float, north: float) -> Iterator[_Band]:
    return map(_band, range(_band_number(south), _band_number(north) + 1))


def _within(lon: float, lat: float, km: float) -> Iterator[tuple[float, _Band, int]]:
    """The towns up to a distance away, each with that distance in degrees of latitude."""
    reach, across = km / _KM_PER_DEGREE, math.cos(math.radians(lat))
    width = min(2 * reach / math.cos(math.radians(min(abs(lat) + reach, 90))), 360)
    for band in _bands(lat - reach, lat + reach):
        for n in band.between(lon - width / 2, width):
            north = band.south + band.lat_steps[n] / STEPS_PER_DEGREE - lat
            if abs(north) <= reach:
                east = math.remainder(band.lon_steps[n] / STEPS_PER_DEGREE - 180 - lon, 360)
                if (degrees := math.hypot(east * across, north)) <= reach:
                    yield degrees, band, n


@lru_cache(maxsize=4096)
def _contenders(lon: float, lat: float) -> list[tuple[Town, bool]]:
    """The towns that may be nearest to a point within 0.05° of this one; True marks a district."""
    for km in (30, 60, 120, FAR_FROM_TOWNS_KM + _CELL_KM):
        found = list(_within(lon, lat, km))
        limit = min((away for away, _, _ in found), default=math.inf) + _CELL_KM / _KM_PER_DEGREE
        if limit * _KM_PER_DEGREE <= km:
            break
    return [(b.town(n), b.sizes[n] >= DISTRICT_FLAG) for away, b, n in found if away <= limit]


@lru_cache(maxsize=1024)
def _city_of(district: Town) -> Town:
    """Readers know New York, and not each of its neighbourhoods."""
    nearby = _within(*district.lonlat, _CITY_REACH_KM)
    towns = ((band.town(n), away) for away, band, n in nearby if band.sizes[n] < DISTRICT_FLAG)
    cities = [(town, away) for town, away in towns if town.region == district.region]
    return min(cities, key=lambda c: c[1] ** 2 / c[0].population, default=(district, 0))[0]


def nearest_town(point: Point) -> Town | None:
    """Return the town nearest to a longitude and latitude, or None if none is within 300 km."""
    lon, lat = math.remainder(point[0], 360), point[1]
    across = math.cos(math.radians(lat))
    best, nearest = FAR_FROM_TOWNS_KM / _KM_PER_DEGREE, None
    for each in _contenders(round(lon, 1), round(lat, 1)):
        away = math.hypot(math.remainder(each[0].lon - lon, 360) * across, each[0].lat - lat)
        if away < best:
            best, nearest = away, each
    return nearest and (_city_of(nearest[0]) if nearest[1] else nearest[0])


def place_at(point: Point | None) -> Place | None:
    """Return the nearest town in the form that results and JSON give it."""
    town = point and nearest_town(point)
    if point is None or not town:
        return None
    return Place(town.name, town.region.country, round(metres_between(point, town.lonlat) / 1e3, 1))


@cache
def _land(number: int) -> bytes:
    return _archive().read(f"land/{number}")


def is_at_sea(point: Point) -> bool:
    """Whether a point is some 10 km or more from land. Small uninhabited islands are unknown."""
    number, columns = _band_number(point[1]), 360 * LAND_CELLS_PER_DEGREE
    rows = round(BAND_DEGREES * LAND_CELLS_PER_DEGREE)
    row = min(int((point[1] + 90 - number * BAND_DEGREES) * LAND_CELLS_PER_DEGREE), rows - 1)
    cell = row * columns + math.floor((point[0] + 180) * LAND_CELLS_PER_DEGREE) % columns
    return not _land(number)[cell // 8] >> (7 - cell % 8) & 1


def is_remote(point: Point) -> bool:
    """Whether a point is at sea or in Antarctica."""
    return point[1] < _ANTARCTIC_LATITUDE or is_at_sea(point)


def is_in_town(point: Point, reach_km: float = 0) -> bool:
    """Whether a point is in the built-up area of a city, or within `reach_km` of any town."""
    town = None if is_at_sea(point) else nearest_town(point)
    if town is None:
        return False
    radius = 1 + KM_PER_ROOT_OF_POPULATION * math.sqrt(town.population)
    km = metres_between(point, town.lonlat) / 1000
    return km <= reach_km or (town.population >= _CITY_POPULATION and km <= radius)


def describe_surroundings(point: Point) -> str:
    """Such as "in Lyon, France", "12 km from Lyon, France" or "at sea, far from any town"."""
    town, sea = nearest_town(point), "at sea, " * is_at_sea(point)
    if town is None:
        return f"{sea}far from any town"
    km = round(metres_between(point, town.lonlat) / 1000)
    distance = "in" if km <= _IN_TOWN_KM else f"{describe_metres(km * 1000)} from"
    return f"{sea}{distance} {town.label()}"


def towns_within(
    west: float, south: float, east: float, north: float, *, limit: int, least_population: int = 0
) -> list[Town]:
    """Return the largest towns in a box of degrees, largest first. `east` may exceed 180."""
    least = math.log10(max(least_population, 1)) * SIZE_STEPS_PER_DECADE
    found = [
        (band, n)
        for band in _bands(south, north)
        for n in band.between(west, east - west if east >= west else east - west + 360)
        if least <= band.sizes[n] < DISTRICT_FLAG
        and south <= band.south + band.lat_steps[n] / STEPS_PER_DEGREE <= north
    ]
    found.sort(key=lambda each: -each[0].sizes[each[1]])
    return [band.town(n) for band, n in found[:limit]]


def folded(text: str) -> str:
    """Text without its letter case, accents, spaces and punctuation. Line breaks stay."""
    from unicodedata import normalize

    text = normalize("NFKD", text.lower())
    for letter, plain in (*_UNMARKED.items(), ("\u0131", "i"), ("sainte", "ste"), ("saint", "st")):
        text = text.replace(letter, plain)
    return re.sub(r"[^\w\n]+|[\u02b9-\u02bf]", "", text)


@cache
def _folded_names(number: int) -> list[str]:
    return folded("\n".join(_band(number).names)).split("\n")


def _named(wanted: str) -> tuple[list[Town], list[Town]]:
    """The towns with a folded name, and then those that have it in another language."""
    own = [
        _band(number).town(n)
        for number in range(BANDS)
        if wanted in _folded_names(number)
        for n, name in enumerate(_folded_names(number))
        if name == wanted
    ]
    lines = (line.split("|") for line in _lines("other-names") if f"|{wanted}|" in line)
    return own, [_band(int(number)).town(int(n)) for number, n, *_ in lines]


def towns_named(text: str) -> list[Town]:
    """Return the towns of a name, largest first. A region or a country may follow the name."""
    words = text.split()
    if len(text) > 200 or not folded(text.partition(",")[0]).strip():
        return []
    splits = [[" ".join(words[:n]), " ".join(words[n:])] for n in range(len(words), 0, -1)]
    for name, *where in [text.split(",")] if "," in text else splits[:5]:
        wanted = set(filter(None, map(folded, where)))
        own, others = (
            [town for town in towns if wanted <= town.region.spellings]
            for towns in _named(folded(" ".join(name.split())))
        )
        # Old and foreign names are many, so one counts only for a town larger than the namesakes.
        largest = max((town.population for town in own), default=0)
        if found := own + [town for town in others if town.population > largest]:
            return sorted(found, key=lambda town: -town.population)
    return []


def find_town(text: str) -> tuple[Town, str]:
    """Find a town by its name, such as "Munich", "München" or "Springfield, Illinois".

    Returns:
        The town, and a sentence that tells the user which town was taken.

    Raises:
        InvalidValueError: No town has the name, or several of similar size do.
    """
    text = " ".join(text.split())
    found = towns_named(text)
    if not found:
        raise InvalidValueError(_unknown(text))
    town, *others = found
    # Namesakes side by side, such as a city and its old town, are as good as one for a hint.
    others = [each for each in others if metres_between(each.lonlat, town.lonlat) > 20_000]
    if others and town.population < _FAR_LARGER * others[0].population:
        raise InvalidValueError(
            f"several towns are named {excerpt(text)}, so give --near-place one of these, or "
            f"give --near a longitude and latitude: {_listed([town, *others])}"
        )
    why = f", by far the largest of {len(others) + 1} towns of that name" if others else ""
    return town, f"the hint is {town.label()}{why}"


def _listed(towns: list[Town]) -> str:
    labels = [town.label(with_region=True) for town in towns[:_LISTED]]
    parts = (
        f'"{label}"' + f" (--near {town.lon} {town.lat})" * (labels.count(label) > 1)
        for label, town in zip(labels, towns, strict=False)
    )
    return "; ".join(parts) + f"; and {len(towns) - _LISTED} more" * (len(towns) > _LISTED)


def _unknown(text: str) -> str:
    from difflib import get_close_matches

    name = text[:100].partition(",")[0]
    wanted = folded(name)
    alike = towns_named(name) if "," in text else []
    if wanted and not alike:
        names = {n for band in range(BANDS) for n in _folded_names(band) if n[:1] == wanted[:1]}
        close = get_close_matches(wanted, sorted(names), n=5, cutoff=0.8)
        towns = (town for each in close for town in _named(each)[0])
        alike = sorted(towns, key=lambda town: -town.population)[:3]
    return (
        f"geotag knows no town {excerpt(text)}. Its list has the towns of over 5,000 people, so "
        "give --near-place a larger town nearby, or give --near a longitude and latitude"
        + (f". Similar names: {_listed(alike)}" if alike else "")
    )
