import json
import random
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import ROOT, refused, run, run_json, snapshot
from tests.support.deliveries import NODATA, Tiles
from tests.support.oracles import gdal_view

ONE_DEGREE = {"code": 4326, "origin": (-4, -3), "pixel": 1 / 12, "size": (12, 12)}


def found(**options):
    options = options or {"delivery": True}
    reports = geotag.validate_many("tiles", **options)
    return {(Path(r.path).name, f.rule) for r in reports for f in r.findings}


def learnt():
    run("spec tiles -o spec.toml --force")
    return "spec.toml"


def plant(tiles, rule, col, row, rng):
    """Returns the name of the file that is to have the finding."""
    other = {2048: 4322} if tiles.code == 4326 else {3072: rng.choice([32632, 25833])}
    path = Path("tiles", tiles.name(col, row))
    if rule == "tile-gap":
        path.unlink()
        return None
    if rule == "name-disagrees":
        return path.rename(path.with_name(tiles.name(col + 20, row))).name
    if rule == "tile-stray":
        return tiles.write(col + rng.choice([-40, 60]), row)
    if rule == "tile-overlap":
        return tiles.write(col, row, shift=(tiles.size[0] // 2, 0), name="extra.tif")
    whole = [round(each + 2 * tiles.buffer) for each in tiles.size]
    changes = {
        "crs-differs": {"keys": other},
        "pixel-size-differs": {"scale": 0.5},
        "raster-type-differs": {"keys": {1025: 3 - tiles.raster_type}},
        "off-grid": {"shift": rng.choice([(0.5, 0.5), (0, -0.2), (3, 0), (-0.9, 2.5)])},
        "tile-size-differs": {"size": (whole[0], whole[1] + rng.choice([-2, 3]))},
        "tile-duplicate": {"name": f"again/{path.name}"},
        "format-differs": {"tags": rng.choice([{NODATA: None}, {259: (t.SHORT, [5])}])},
    }
    return tiles.write(col, row, **changes[rule])


PLANTED = [
    *("crs-differs", "pixel-size-differs", "raster-type-differs", "off-grid", "tile-size-differs"),
    *(
        "tile-duplicate",
        "tile-overlap",
        "tile-gap",
        "tile-stray",
        "format-differs",
        "name-disagrees",
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_each_planted_fault_is_found_once_on_its_tile(seed):
    rng = random.Random(seed)
    projected = {
        "pixel": rng.choice([100.0, 125.0]),
        "origin": (rng.randrange(300, 600) * 1000, 5_600_000),
    }
    projected["size"] = (round(2000 / projected["pixel"]), round(1000 / projected["pixel"]))
    buffer = rng.choice([0, 0, 0.5, 1])
    tiles = Tiles(
        **rng.choice([projected, ONE_DEGREE]),
        buffer=buffer,
        named=rng.random() < 0.6,
        raster_type=1 + (buffer == 0.5),
    )
    cols, rows = rng.randint(8, 11), rng.randint(8, 11)
    tiles.fill(cols, rows)
    assert found() == found(spec=learnt()) == set()
    places = [(col, row) for col in range(1, cols - 2, 3) for row in range(1, rows - 1, 3)]
    rules = rng.sample(PLANTED[: None if tiles.named else -1], 4)
    wanted = {
        (plant(tiles, rule, *place, rng), rule)
        for rule, place in zip(rules, rng.sample(places, 4), strict=True)
    }
    for options in ({}, {"spec": "spec.toml"}):
        assert {
            (None if rule == "tile-gap" else name, rule) for name, rule in found(**options)
        } == wanted
    run("validate tiles --delivery")
    run("validate tiles --spec spec.toml", status=1)


def ragged():
    tiles, rng = Tiles(), random.Random(4)
    for row in range(12):
        for col in range(rng.randint(0, 4), rng.randint(7, 12)):
            tiles.write(col, row)
    tiles.write(14, 3)


def clipped():
    tiles = Tiles(buffer=1)
    for col in range(3):
        for row in range(3):
            size = (12 - 5 * (col != 1), 12 - 3 * (row != 1))
            tiles.write(col, row, size=size, shift=(5 * (col == 0), -3 * (row == 2)))


def two_zones():
    Tiles(origin=(705_000, 5_600_000)).fill(5, 4)
    Tiles(code=25833, origin=(288_000, 5_600_000)).fill(3, 4)


def last_digits():
    tiles = Tiles(**ONE_DEGREE)
    for number in range(16):
        tiles.write(*divmod(number, 4), scale=1 + number % 3 * 1e-15, shift=(number % 2 * 1e-12, 0))


def polar_bands():
    Tiles(**ONE_DEGREE | {"origin": (5, 47)}).fill(3, 3)
    for col in range(3):
        t.make(
            f"tiles/N50_E00{5 + col}.tif",
            t.scaled(5 + col, 51, 1 / 8, 1 / 12) | t.geokeys(t.DEGREES) | Tiles().tags,
            size=(8, 12),
        )


@pytest.mark.parametrize(
    "build",
    [
        ragged,
        clipped,
        two_zones,
        last_digits,
        polar_bands,
        lambda: Tiles(buffer=2).fill(4, 3),
        lambda: Tiles(**ONE_DEGREE, buffer=0.5, raster_type=2).fill(7, 6),
        lambda: Tiles().fill(2, 1),
        lambda: Tiles(named=False).fill(1, 9),
    ],
)
def test_sound_deliveries_are_quiet_and_pass_their_own_spec(build):
    build()
    assert found() == found(spec=learnt()) == set()


def test_unrelated_images_get_only_notes():
    for number in range(5):
        t.make(
            f"tiles/{number}.tif",
            t.scaled(500000 + 777 * number**2, sx=10 + number % 2) | t.geokeys(t.UTM),
            size=(8 + number, 6),
        )
    assert found() == {
        ("0.tif", "not-a-tile-set"),
        *((f"{n}.tif", "not-compared") for n in range(5)),
    }
    assert "no tile set" in refused("spec tiles")


def test_fix_makes_the_small_changes_in_one_run_and_offers_the_larger():
    tiles = Tiles().fill(6, 6)
    changes = [
        {"shift": (0.4, -0.5)},
        {"keys": {3072: 32632}},
        {"keys": {1025: 2}},
        {"tags": {NODATA: None}},
        {"tags": {t.KEYS: None}},
    ]
    names = [tiles.write(col, 1, **change) for col, change in enumerate(changes)]
    moved = tiles.write(3, 4, shift=(3000, 0))
    before = snapshot()
    run("fix tiles --delivery", status=1)  # the tile with no keys
    assert snapshot() == before
    results = {
        Path(each["path"]).name: each for each in run_json("fix tiles --delivery --prefer spec")
    }
    assert sorted(name for name, each in results.items() if each["changed"]) == names
    assert results[names[0]]["pages"][0]["shift"]["ground_metres"] == pytest.approx(64, abs=0.1)
    assert gdal_view(f"tiles/{names[2]}")[0] == (402000, 100, 0, 5602000, 0, -100)
    assert found() == {(moved, "name-disagrees")}
    run("undo")
    assert {
        path: data for path, data in snapshot().items() if path.name not in names[3:]
    }.items() <= before.items()
    for report in geotag.validate_many("tiles", delivery=True):
        for command in filter(None, (each.command for each in report.findings)):
            run(command.removeprefix("geotag "))
    assert found() == set()


def test_the_tiling_rules_run_under_a_spec_that_states_nothing():
    tiles = Tiles(named=False).fill(4, 4)
    Path("spec.toml").write_text("version = 1")
    assert found(spec="spec.toml") == set()
    moved = tiles.write(1, 1, shift=(2, 0))
    assert found(spec="spec.toml") == {(moved, "tile-overlap")}


def test_a_message_gives_both_values_and_the_count_and_reaches_each_format():
    tiles = Tiles().fill(3, 3)
    tiles.write(0, 0, tags={NODATA: (t.ASCII, b"255\0")})
    Path("tiles", tiles.name(1, 1)).unlink()
    for kind in ("text", "csv", "junit", "html", "json"):
        report = run("validate tiles --delivery --format", kind).stdout
        assert "it has nodata 255, where 7 of 8 tiles have nodata 0" in report
    (gap,) = (
        f for line in report.splitlines() for f in json.loads(line)["findings"] if f["bounds"]
    )
    assert gap["bounds"] == [401000, 5601000, 402000, 5602000]


def test_many_workers_give_the_same():
    tiles = Tiles().fill(16, 16)
    wanted = {(tiles.write(5, 5, shift=(0.5, 0)), "off-grid")}
    with ThreadPoolExecutor() as executor:
        assert found(delivery=True, jobs=2) == found(delivery=True, executor=executor) == wanted


def test_a_version_1_spec_still_opens():
    spec = geotag.read_spec(ROOT / "tests/frozen/spec-v1.toml")
    stated = tomllib.loads((ROOT / "tests/frozen/spec-v1.toml").read_text())
    assert None not in [getattr(spec, key) for key in stated.keys() - {"version"}]
    Path("again.toml").write_text(spec.to_toml())
    assert geotag.read_spec("again.toml") == spec
    assert (spec.crs[0].epsg, spec.tile_size, spec.buffer, spec.nodata) == (
        25832,
        (5000, 2500),
        2,
        "-9999",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 1\npixelsize = 1", "did you mean pixel_size?"),
        ("version = 1\ncompression = 'deflat'", '"deflate", perhaps'),
        ("version = 1\nname = '{lft}.tif'", "did you mean {left}?"),
        ("version = 1\ntile_size = [0, 5]", "1 or more"),
        ("version = 1\ndtype = 'uint8'\nnodata = -1", "cannot hold"),
        ("version = 1\ncrs = EPSG:4326", "line 2"),
        ("version = 3", "upgrade geotag"),
        ("version = '2'", "no quotes"),
        ("bands = 3", "version = 1"),
    ],
)
def test_a_bad_spec_is_refused(text, words):
    Path("spec.toml").write_text(text)
    assert words in refused("validate --spec spec.toml", t.make())
