"""Plants each common mistake, and checks the answer against pyproj."""

import random
from functools import cache
from typing import NamedTuple

import pytest
from affine import Affine
from pyproj import CRS, Geod, Transformer

import geotag
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.ground import gdal_places, metres_apart
from tests.support.misplaced import header_only

NATIONAL = [27700, 2154, 28992, 2056, 31370, 25832, 3006, 3067, 2180, 2193, 28355, 31983, 26917]
NATIONAL += [2263, 2229, 3005, 6677, 3826, 2157, 3857, 3035, 5070]
# Each state plane in metres, with its twin in feet.
UNIT_TWINS = [(32118, 2263), (26945, 2229), (32138, 2276), (32129, 2272), (26958, 2236)]
UNIT_TWINS += [(32148, 2285), (26954, 2232), (26949, 2223), (32119, 2264), (26971, 3435)]
ZONES = [*range(25830, 25835), *range(26911, 26919), *range(28350, 28356), *range(31981, 31985)]
GEOD = Geod(ellps="WGS84")


class Image(NamedTuple):
    code: int
    transform: Affine
    size: tuple[int, int]

    def write(self):
        return header_only("a.tif", self.transform.to_gdal(), self.size, self.code)

    def places(self):
        width, height = self.size
        corners = [self.transform * each for each in ((0, 0), (width, 0), (0, height))]
        return [to_degrees(self.code).transform(*corner) for corner in corners]

    def centre(self):
        middle = self.transform * (self.size[0] / 2, self.size[1] / 2)
        return to_degrees(self.code).transform(*middle)


@cache
def to_degrees(code):
    return Transformer.from_crs(code, 4326, always_xy=True)


def utm(rng):
    return rng.choice([32600, 32700]) + rng.randint(1, 60)


def any_common(rng):
    return rng.choice([4326, rng.choice([4326, 4269, 4258]), utm(rng), rng.choice(NATIONAL)])


def sound(rng, code, metres=None):
    """An oblong image with square pixels, anywhere in the area of use but at its very edge."""
    west, south, east, north = CRS(code).area_of_use.bounds
    lon = west + ((east - west) % 360 or 360) * rng.uniform(0.05, 0.95)
    lat = south + (north - south) * rng.uniform(0.05, 0.95)
    x, y = to_degrees(code).transform((lon + 180) % 360 - 180, lat, direction="INVERSE")
    pixel = (metres or rng.choice([0.1, 0.5, 2, 10])) / (1e5 if CRS(code).is_geographic else 1)
    size = rng.sample([16, 24, 40, 60] if metres else [200, 300, 512, 640, 1000], 2)
    return Image(code, Affine(pixel, 0, x, 0, -pixel, y), tuple(size))


def swapped_bounds(rng):
    right = sound(rng, any_common(rng))
    (width, height), old = right.size, right.transform
    east, south = old * right.size
    wrong = Affine((old.f - south) / width, 0, south, 0, (old.c - east) / height, east)
    return right, right._replace(transform=wrong)


def swapped_origin(rng):
    right = sound(rng, any_common(rng))
    old = right.transform
    return right, right._replace(transform=Affine(old.a, 0, old.f, 0, old.e, old.c))


def transposed(rng):
    """An array indexed by x and then y, stored as if its first index were y."""
    grid = sound(rng, any_common(rng), metres=rng.choice([1000, 2500]))
    step, (left, top) = grid.transform.a, grid.transform * (0, 0)
    right = grid._replace(transform=Affine(0, -step, left, step, 0, top))
    return right, grid._replace(transform=Affine(step, 0, top, 0, -step, left))


def other_hemisphere(rng):
    right = sound(rng, code := utm(rng))
    return right, right._replace(code=code + (100 if code < 32700 else -100))


def next_zone(rng):
    right = sound(rng, code := rng.choice([utm(rng), rng.choice(ZONES)]))
    step = {1: 1, 60: -1}.get(code % 100) or rng.choice([-1, 1])
    return right, right._replace(code=code + step)


def other_unit(rng):
    code, twin = rng.sample(rng.choice(UNIT_TWINS), 2)
    right = sound(rng, code)
    return right, right._replace(code=twin)


def centres_as_corners(rng):
    step, with_poles = rng.choice([0.1, 0.25, 0.5, 1, 2.5]), rng.randint(0, 1)
    size, inset = (round(360 / step), round(180 / step) + with_poles), (1 - with_poles) * step / 2
    wrong = Affine(step, 0, inset - 180, 0, -step, 90 - inset)
    return Image(4326, wrong * Affine.translation(-0.5, -0.5), size), Image(4326, wrong, size)


def hint_for(rng, image):
    return GEOD.fwd(*image.centre(), rng.uniform(0, 360), rng.uniform(0, 30_000))[:2]


def is_right(candidate, right):
    found = Image(candidate.ref.crs.epsg or candidate.crs, candidate.ref.transform, right.size)
    return found.code == right.code and found.transform.almost_equals(right.transform, 1e-7)


MISTAKES = [swapped_bounds, swapped_origin, transposed, other_hemisphere, next_zone, other_unit]


@pytest.mark.slow
def test_a_hint_finds_each_planted_mistake(trials=12):
    rng, misses, decidable = random.Random(21), [], 0
    for plant in [*MISTAKES, centres_as_corners] * trials:
        right, wrong = plant(rng)
        hint = hint_for(rng, right)
        assert geotag.validate(right.write()).passes(strict=True), right
        assert geotag.identify("a.tif", near=hint, limit=1).candidates[0].is_present, right
        # No hint can show a mistake that leaves the image about as near to it.
        if plant is not centres_as_corners and GEOD.inv(*wrong.centre(), *hint)[2] < 100_000:
            continue
        found = geotag.identify(wrong.write(), near=hint, limit=1).candidates
        decidable += 1
        if not (found and is_right(found[0], right) and found[0].command and found[0].explanation):
            misses.append((plant.__name__, right, wrong.code, found))
    print(f"{decidable - len(misses)} right of {decidable} decidable", *misses, sep="\n")
    assert decidable > 6 * trials
    assert len(misses) <= 0.03 * decidable, misses


@pytest.mark.slow
def test_without_a_hint_validate_never_leaves_out_the_right_command(trials=30):
    rng, advised = random.Random(5), 0
    for plant in [*MISTAKES, centres_as_corners] * trials:
        right, wrong = plant(rng)
        cures = [c for finding in geotag.validate(wrong.write()).findings for c in finding.cures]
        assert cures or plant not in (swapped_bounds, centres_as_corners), right
        misses = []
        for cure in cures:
            wrong.write()
            run(cure.command.removeprefix("geotag "))
            ref = geotag.read("a.tif")
            misses.append(
                not ref.transform.almost_equals(right.transform, 1e-7) or ref.crs.epsg != right.code
            )
        assert not (misses and all(misses)), (plant.__name__, right, cures)
        advised += bool(cures)
    print(advised, "advised")
    assert advised > 4 * trials


def rules_and_commands(geotransform, size, code):
    findings = geotag.validate(header_only("a.tif", geotransform, size, code)).findings
    return [(each.rule, [cure.command[7:-6] for cure in each.cures]) for each in findings]


def test_new_york_in_antarctica():
    header_only("a.tif", (40.75, 1e-5, 0, -73.99, 0, -1e-5), (400, 300), 4326)
    (finding,) = geotag.validate("a.tif").findings
    assert finding.command == "geotag set --origin -73.99 40.75 a.tif"
    assert finding.cures[0].place.name == "New York City"
    assert (
        "If x and y are swapped in the origin (this moves the image" in run("validate a.tif").stdout
    )
    first = run_json("identify a.tif --near -74 40.75")[0]["candidates"][0]
    assert (first["crs"], first["command"]) == ("EPSG:4326", finding.command)
    assert (first["place"]["country"], "swapped" in first["explanation"]) == ("United States", True)


def test_a_survey_in_antarctica_is_left_alone():
    assert rules_and_commands((-68.13, 1e-5, 0, -67.57, 0, -1e-5), (400, 300), 4326) == []


def test_a_transposed_grid_keeps_its_square_cells():
    assert rules_and_commands((-60, 2, 0, 180, 0, -2), (60, 180), 4326) == [
        (
            "outside-crs-area",
            [
                "set --geotransform 180 0 -2 -60 2 0",
                "set --geotransform -180 0 2 -60 2 0",
                "set --geotransform -180 0 2 60 -2 0",
            ],
        )
    ]


def test_identify_offers_each_corner_of_a_transposed_array():
    header_only("a.tif", (45, 0.125, 0, 15, 0, -0.125), (56, 80), 4326)
    found = geotag.identify("a.tif", near_place="Stuttgart")
    (command,) = (c.command for c in found.candidates if "south-west" in (c.explanation or ""))
    assert command == "geotag set --geotransform 5 0 0.125 45 0.125 0 a.tif"
    assert any("check the result" in note for note in found.notes)


def test_a_transposed_grid_within_the_right_bounds_gets_each_answer():
    ((rule, commands),) = rules_and_commands((-180, 6, 0, 60, 0, -2 / 3), (60, 180), 4326)
    assert (rule, [command.split()[2:] for command in commands]) == (
        "outside-crs-area",
        [
            ["-180", "0", "2", "60", "-2", "0"],
            ["-180", "0", "2", "-60", "2", "0"],
            ["180", "0", "-2", "-60", "2", "0"],
        ],
    )


@pytest.mark.parametrize(
    ("x", "y", "code", "command"),
    [
        (988_000, 212_000, 32118, "set --crs EPSG:2263"),
        (301_000, 64_000, 2263, "set --crs EPSG:32118"),
        (9_650_000, 500_000, 32737, "set --origin 500000 9650000"),
        (500_000, 9_650_000, 32637, "set --crs EPSG:32737"),
        (8_400_000, 6_200_000, 28407, "set --crs EPSG:28408"),
    ],
)
def test_the_numbers_alone_show_the_mistake(x, y, code, command):
    ((rule, commands),) = rules_and_commands((x, 1, 0, y, 0, -1), (40, 30), code)
    assert (rule, commands[0]) == ("outside-crs-area", command)


def test_a_national_mosaic_in_one_zone_is_not_taken_for_feet():
    assert rules_and_commands((1_090_000, 10, 0, 7_880_000, 0, -10), (40, 30), 25833) == []


@pytest.mark.parametrize(
    ("geotransform", "size", "commands"),
    [
        ((-180, 1, 0, 90, 0, -1), (360, 181), ["set --origin -180.5 90.5"]),
        ((-180.5, 1, 0, 90, 0, -1), (360, 181), ["set --origin -180.5 90.5"]),
        ((-179.5, 1, 0, 89.5, 0, -1), (360, 180), ["set --origin -180 90"]),
        (
            (-180, 359 / 360, 0, 90, 0, -180 / 181),
            (360, 181),
            ["set --geotransform -180.5 1 0 90.5 0 -1"],
        ),
        ((-180.5, 1, 0, 90.5, 0, -1), (360, 181), None),
        ((-180, 1, 0, 90, 0, -1), (360, 180), None),
    ],
)
def test_centres_as_corners(geotransform, size, commands):
    wanted = [("centres-as-corners", commands)] if commands else []
    assert rules_and_commands(geotransform, size, 4326) == wanted


@pytest.mark.parametrize("scale", [{}, {3092: 1.0}])
def test_a_mercator_that_gdal_cannot_invert(scale):
    keys = {1024: 1, 2048: 4326, 3072: 32767, 3075: 7, 3076: 9001, 3078: 40.0, 3081: 40.0} | scale
    t.make("a.tif", t.scaled(10_000, 3_700_000) | t.geokeys(keys))
    (finding,), ours = geotag.validate("a.tif").findings, geotag.info("a.tif").corners_lonlat
    assert (finding.rule, gdal_places("a.tif")) == ("readers-disagree", None)
    run(finding.command.removeprefix("geotag "))
    assert metres_apart(gdal_places("a.tif")[:1], ours[:1]) < 0.001
    assert geotag.validate("a.tif").findings == ()


def test_rectify_is_named_for_what_tags_cannot_mend():
    header_only("a.tif", (0, 2, 0, -90, 0, 2), (180, 90), 4326)
    text = run("validate a.tif").stdout
    assert "geotag rectify --wrap a.tif wrapped.tif" in text
    assert "geotag rectify a.tif north-up.tif" in text


def test_a_command_that_moves_nothing_can_go_without_its_place():
    path = t.make("a.tif", t.clean() | t.geokeys(t.UTM, minor=2))
    cures = [
        next(iter(geotag.validate_many(path, all_places=wanted))).findings[0].cures[0]
        for wanted in (True, False)
    ]
    assert cures[0].center_lonlat and cures[1] == cures[0]._replace(center_lonlat=None)
