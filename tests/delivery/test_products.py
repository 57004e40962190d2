"""Deliveries that are no single regular grid: layers, dates, uneven spacing and latitude bands."""

import random
from itertools import product
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import ROOT, run
from tests.support.deliveries import (
    FAULTS,
    NODATA,
    Tiles,
    assert_sound,
    plant_and_check,
    write_header,
)


def header(file, left, top, pixel=10, side=10980, **more):
    usual = {"epsg": 32633, "raster_type": "area", "dtype": "uint16", "nodata": 0, "bands": 1}
    place = {"left": left, "top": top, "pixel_x": pixel, "pixel_y": pixel}
    return usual | place | {"file": file, "width": side, "height": side} | more


def snapped(kilometres):
    """Sentinel-2's tiles are 100 km apart, rounded to its largest pixel."""
    return kilometres * 1000 // 60 * 60


def block(cols, rows, left=300, top=5000):
    places = product(range(cols), range(rows))
    return [
        header(f"t{c}{r}x.tif", snapped(left + 100 * c), snapped(top + 100 * r)) for c, r in places
    ]


def chips(name, **more):
    places = enumerate(product(range(4), range(4)))
    return [
        header(name.format(n), 5e5 + 2560 * c, 5e6 + 2560 * r, side=256, **more)
        for n, (c, r) in places
    ]


def scene(folder, left=399960):
    sizes = {"B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20, "B09": 60}
    bands = [
        header(f"{folder}/{b}.tif", left, 5e6, size, 109800 // size) for b, size in sizes.items()
    ]
    others = [
        header(f"{folder}/SCL.tif", left, 5e6, 20, 5490, dtype="uint8"),
        header(f"{folder}/preview.tif", left, 5e6, 320, 343, dtype="uint8", bands=3),
    ]
    return bands + others


def latitude_bands():
    def tile(x, y):
        width = 3600 if y < 50 else 2400
        more = {"epsg": 4326, "pixel_x": 1 / width, "width": width, "raster_type": "point"}
        return header(
            f"N{y}_E{x:03}.tif", x - 0.5 / width, y + 1 + 0.5 / 3600, 1 / 3600, 3600, **more
        )

    return [tile(x, y) for x, y in product(range(5, 9), range(48, 53))]


def quarter_quadrangles():
    rng = random.Random(2)
    places = product(range(5), range(5))
    return [
        header(
            f"q{c}{r}x.tif",
            5e5 + 5990 * c + 31 * r,
            4e6 + 6900 * r + 17 * c,
            1,
            rng.randint(6570, 6700),
            height=7540,
        )
        for c, r in places
    ]


def acquisitions():
    """Folders name the place and the date, and the file the acquisition. Two are of one day."""
    strips = [("A1", 1, range(4)), ("B2", 9, range(3)), ("C3", 9, range(2, 4))]
    return [
        header(f"{c}{r}/2023-08-0{day}/{name}.tif", 5e5 + 2560 * c, 5e6 + 2560 * r, side=272)
        for name, day, cols in strips
        for c, r in product(cols, range(3))
    ]


SETS = {
    "acquisitions": acquisitions(),
    "uneven block": block(4, 3),
    "dates": [header(f"tile_202003{day:02}.tif", 399960, 5e6) for day in range(1, 9)],
    "bands": scene("a"),
    "bands and dates": [row for day in range(1, 6) for row in scene(f"2020-03-0{day}")],
    "panchromatic": [
        *(header(f"L_B{n}.tif", 399985, 5000015, 30, 7661) for n in range(1, 8)),
        header("L_B8.tif", 399992.5, 5000007.5, 15, 15321),
    ],
    "images and masks": chips("images/c{}.tif", bands=3) + chips("masks/c{}.tif"),
    "suffixes": chips("c{}.tif", bands=3) + chips("c{}_mask.tif"),
    "dem and dsm": chips("dem/c{}.tif", vertical=5703) + chips("dsm/c{}.tif", vertical=5703),
    "latitude bands": latitude_bands(),
    "quarter quadrangles": quarter_quadrangles(),
}


def written(rows):
    for row in rows:
        write_header("set", row)
    return "set"


def found(**options):
    reports = geotag.validate_many("set", **options or {"delivery": True})
    return [(Path(r.path).name, f) for r in reports for f in r.findings if f.severity != "note"]


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS)
def test_a_sound_set_is_quiet_and_no_fault_passes_in_silence(name):
    rows, rng = SETS[name], random.Random(name)
    assert_sound(written(rows))
    # The last two files of a scene have formats of their own, and so nothing to be compared with.
    outcomes = [plant_and_check("set", rng.choice(rows[:-2]), fault, rng) for fault in FAULTS]
    assert outcomes.count("found") >= 5


@pytest.mark.slow
def test_no_block_of_unevenly_spaced_tiles_is_told_to_move():
    for number, shape in enumerate(product((1, 2, 3, 4), (1, 2, 4), (300, 400, 500))):
        for row in block(*shape):
            write_header(str(number), row)
        reports = geotag.validate_many(str(number), delivery=True)
        assert all(each.passes(strict=True) for each in reports), shape


def test_layers_with_other_tilings_and_with_nameless_resolutions():
    coarse = [
        header(f"dem/d{n}x.tif", 5e5 + 5120 * (n % 2), 5002560 + 5120 * (n // 2), side=512)
        for n in range(4)
    ]
    batch = geotag.validate_many(written(chips("ortho/c{}.tif") + coarse), delivery=True)
    assert not any(report.findings for report in batch)
    assert sorted(batch.scope.layers) == [("dem/*", 4), ("ortho/*", 16)]
    for row in chips("a{}x.tif") + [
        each | {"pixel_x": 20, "pixel_y": 20, "width": 128, "height": 128}
        for each in chips("b{}y.tif")
    ]:
        write_header("nameless", row)
    assert all(each.passes(strict=True) for each in geotag.validate_many("nameless", delivery=True))


def test_folders_that_only_split_one_mosaic_are_one_layer():
    rows = [
        row | {"file": f"{'abcd'[n // 4]}/{row['file']}"} for n, row in enumerate(chips("c{}.tif"))
    ]
    written(rows[:12] + [row | {"nodata": 1} for row in rows[12:]])
    assert [finding.rule for _, finding in found()] == ["format-differs"] * 4


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda row: {"left": row["left"] + 5}, "off-grid"),
        (lambda row: {"epsg": 32632}, "crs-differs"),
        (lambda row: {"vertical": 6360}, "crs-differs"),
    ],
)
def test_a_whole_layer_that_disagrees_with_its_partners(change, rule):
    masks = chips("masks/c{}.tif", vertical=5703)
    written(chips("images/c{}.tif", bands=3, vertical=5703) + [row | change(row) for row in masks])
    assert [(f.rule, f.command, "images" in f.what) for _, f in found()] == [
        (rule, None, True)
    ] * 16


@pytest.mark.parametrize(
    "rows", [acquisitions(), chips("c{}_20200101.tif") + chips("c{}_20210101.tif")]
)
def test_a_slip_in_a_short_stack_is_no_overlap_with_the_other_date(rows):
    row = rows[-5]
    written([*rows, row | {"left": row["left"] + 30}])
    ((_, finding),) = found()
    assert finding.rule == "off-grid"
    assert f"--origin {row['left']:.0f} {row['top']:.0f} " in finding.command


@pytest.mark.parametrize("name", ["00/2023-08-01/A1 (1).tif", "again/00/2023-08-01/A1.tif"])
def test_a_second_copy_of_an_acquisition_is_a_duplicate(name):
    rows = acquisitions()
    written([*rows, rows[0] | {"file": name}])
    assert [finding.rule for _, finding in found()] == ["tile-duplicate"]


@pytest.mark.parametrize("days", [(1,), (1, 2)])
def test_numbered_rows_are_no_acquisitions(days):
    rows = [
        header(f"2023-08-0{day}/{c}/{r}.tif", 5e5 + 2560 * c, 5e6 + 2560 * r, side=256)
        for day, c, r in product(days, range(4), range(4))
    ]
    written([*rows, rows[0] | {"top": rows[1]["top"]}])
    assert [finding.rule for _, finding in found()] == ["tile-duplicate"]


def test_a_lone_file_that_fits_in_either_zone_does_not_pass_in_silence():
    rows = [
        header(f"{name}.tif", 166000, 9e5 * n, side=66800, height=90000)
        for n, name in enumerate("abcd", 1)
    ]
    written([*rows, rows[-1] | {"epsg": 32632}])
    *others, last = geotag.validate_many("set", delivery=True)
    assert [finding.what for finding in last.findings if "the CRS was not" in finding.what]
    assert not any(report.findings for report in others)


def test_a_file_with_no_coordinates_is_not_said_to_fit():
    t.make(Path(written(chips("c{}.tif")), "bare.tif"), {})
    (finding,) = (f for _, f in found() if f.rule == "crs-differs")
    assert [cure.heading() for cure in finding.cures] == ["To assign that CRS:"]


@pytest.mark.parametrize(
    ("degrees", "rule"), [(0.5 / 3600, "not-compared"), (2.3, "name-disagrees")]
)
def test_a_specification_with_no_grid_lets_no_move_pass_in_silence(degrees, rule):
    rows = latitude_bands()
    run("spec -o spec.toml", written(rows))
    written([rows[-1] | {"left": rows[-1]["left"] + degrees}])
    *others, last = geotag.validate_many("set", spec="spec.toml")
    assert [(finding.rule, finding.command) for finding in last.findings] == [(rule, None)]
    assert not any(report.findings for report in others)


def test_swapped_and_missing_masks():
    first, second, *rest, _ = chips("masks/c{}.tif")
    swapped = [first | {"file": second["file"]}, second | {"file": first["file"]}]
    written(chips("images/c{}.tif", bands=3) + swapped + rest)
    assert sorted(name for name, _ in found()) == ["c0.tif", "c0.tif", "c1.tif", "c1.tif"]
    assert "no file in masks/* has a matching name" in run("validate --delivery set").stdout


@pytest.mark.parametrize(
    ("change", "rule"), [({"left": 509760}, "off-grid"), ({"height": 5490}, "tile-size-differs")]
)
def test_one_band_that_disagrees_with_its_scene(change, rule):
    first, *rest = (row for day in (1, 2, 3) for row in scene(f"2020030{day}"))
    written([first | change, *rest])
    assert [(name, f.rule) for name, f in found()] == [("B02.tif", rule)]


def test_a_profile_turns_the_search_for_holes_off_aloud():
    written(row for row in chips("c{}.tif") if row["file"] != "c5.tif")
    Path("spec.toml").write_text('version = 2\nextends = "pdok"')
    printed = run("validate set --spec spec.toml", status=1).stdout
    assert "tile-gap" not in printed and "Not checked: Overlaps" in printed
    assert "tile-gap" in run("validate set --spec spec.toml --delivery", status=1).stdout


def test_the_zone_in_a_grid_square_is_believed():
    rows = [
        header(f"T33U{square}.tif", 300000 + 99960 * n, 5e6)
        for n, square in enumerate(["UA", "VA", "WA"])
    ]
    written([*rows, header("T32UMA.tif", 399960, 5e6)])
    ((name, finding),) = found()
    assert (name, finding.command) == (
        "T32UMA.tif",
        f"geotag set --crs EPSG:32632 {Path('set', name)}",
    )


@pytest.mark.parametrize(
    "line", ['version = 1\ncrs = "EPSG:32633+5703"', "version = 2\nvertical_crs = 5703"]
)
def test_heights_in_feet_fail_a_specification_in_metres(line):
    first, second, *rest = chips("c{}.tif", vertical=5703)
    written([first | {"vertical": 6360}, second | {"vertical": None}, *rest])
    Path("spec.toml").write_text(line)
    faults = found(spec="spec.toml")
    assert [(name, f.rule, f.command) for name, f in faults] == [
        (f"c{n}.tif", "crs-differs", None) for n in (0, 1)
    ]
    assert "NAVD88 height (ftUS)" in faults[0][1].message


def test_one_sample_gives_a_specification():
    first, *others = SETS["quarter quadrangles"]
    run("spec -o spec.toml", write_header("set", first))
    written([*others[1:], others[0] | {"epsg": 32634}])
    assert [(name, f.rule) for name, f in found(spec="spec.toml")] == [
        (others[0]["file"], "crs-differs")
    ]


def test_the_summary_counts_what_was_not_checked():
    lines = run(
        "validate --delivery --strict", written(SETS["quarter quadrangles"])
    ).stdout.splitlines()
    assert "25 files: 25 pass, 0 fail; 25 not fully checked" in lines
    assert lines[-1].startswith("In 25 files, the tiling was not checked")


def test_the_guide_shows_real_output():
    tiles = Tiles(folder="delivery").fill(4, 4)
    tiles.write(0, 3, shift=(0.5, 0))
    tiles.write(3, 0, tags={NODATA: None})
    Path("delivery", tiles.name(2, 2)).unlink()
    printed = run("validate delivery --delivery").stdout.replace("\\", "/")
    printed += run("validate --delivery", written(SETS["quarter quadrangles"])).stdout
    blocks = (ROOT / "docs/deliveries.md").read_text("utf-8").split("```text\n")[1:]
    assert len(blocks) == 2
    for shown in blocks:
        assert shown.partition("```")[0] in printed, printed


def test_the_specification_in_the_reference_is_accepted():
    (shown,) = (ROOT / "docs/specifications.md").read_text("utf-8").split("```toml\n")[1:]
    Path("spec.toml").write_text(shown.partition("```")[0])
    spec = geotag.read_spec("spec.toml")
    assert (spec.tiling, spec.bands, spec.for_file("masks/a.tif").bands) == (True, (3, 4), 1)
