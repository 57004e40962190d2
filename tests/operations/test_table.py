"""`set --table`, angles, corners, and the index that a table reads back."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pytest

import geotag
from tests.support.commands import ROOT, refused, run
from tests.support.oracles import gdal_view
from tests.support.tiffs import DEGREES, UTM, geokeys, make, matrix, scaled

ROWS = [
    ["File", "West", "South", "East", "North"],
    ["Zürich.tif", -89.875, 38, -89.75, 38.125],
    ["b.tif", -89.75, 38, -89.625, 38.125],
]
PLACES = {row[0]: (row[1], 0.125 / 8, 0, 38.125, 0, -0.125 / 6) for row in ROWS[1:]}


@pytest.fixture
def sheets():
    for name in PLACES:
        make(name, {})


def text(rows=ROWS, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def assert_placed(table):
    run(f"set --table {table} --crs EPSG:4267")
    for name, place in PLACES.items():
        transform, crs, _ = gdal_view(name)
        assert (transform, crs.to_epsg()) == (pytest.approx(place, abs=1e-12), 4267)


SAVED = {
    "plain": text().encode(),
    "excel": text(end="\r\n").encode("utf-8-sig"),
    "unicode text": text(separator="\t", end="\r\n").encode("utf-16"),
    "german": text(separator=";").replace(".", ",").replace(",tif", ".tif").encode("cp1252"),
    "title": ("Sheets of 1952,,,,\n,,,,\n" + text(end="\n\n") + ",,,,\n").encode(),
    "other headings": text([["name", "xmin", "YMIN", "right", "top"], *ROWS[1:]]).encode(),
    "stems": text().replace(".tif", "").upper().encode(),
    "angles": (
        "file;west;south;east;north\n"
        "Zürich.tif;89°52'30\"W;38°N;89 45 00 W;38°07.5'N\n"
        "b.tif;W89°45';38;-89°37'30\";38 7 30 N\n"
    ).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_in_any_common_way(sheets, way):
    Path("t.csv").write_bytes(SAVED[way])
    assert_placed("t.csv")
    run("undo")
    assert not any(geotag.read(name).is_placed for name in PLACES)


def test_a_workbook(sheets):
    book = openpyxl.Workbook()
    for row in [["Index of sheets"], [], *ROWS]:
        book.active.append(row)
    book.save("t.xlsx")
    assert_placed("t.xlsx")


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (["b.tif", "abc", 38, -89, 39], "row 3, column West"),
        (["b.tif", -90, "", -89, 39], "row 3, column South"),
        (["b.tif", "38°N", 38, -89, 39], "row 3, column West"),
        (["b.tif", -90, 39, -89, 38], "row 3, columns West, South"),
        (["missing.tif", -90, 38, -89, 39], "row 3, column File"),
        (ROWS[1], "row 2 already"),
    ],
)
def test_a_bad_row_is_named_once_before_any_write(sheets, row, named):
    Path("t.csv").write_text(text([*ROWS[:2], row]), "utf-8")
    assert refused("set --table t.csv --crs EPSG:4267").count(named) == 1


def test_the_index_keeps_names_as_text_and_reads_back():
    files = {"=1+1.tif": matrix() | geokeys(UTM), "a, b.tif": scaled(0.1, 1 / 3, 1e-3, 1e-3 / 7)}
    files["a, b.tif"] |= geokeys(DEGREES)
    before = {name: gdal_view(make(name, tags)) for name, tags in files.items()}
    run("export . --format csv -o index.csv")
    with open("index.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["file"] for row in csv.DictReader(file)] == ["./=1+1.tif", "a, b.tif"]
    run("strip .")
    run("set --table index.csv")
    assert {name: gdal_view(name) for name in files} == before


def test_angles_on_the_command_line():
    make("a.tif", {})
    angles = ["89°52'30\"W", "38 N", "89 45 W", "38°07.5'N"]
    assert "not in degrees" in refused("set a.tif --crs EPSG:32633 --bounds", *angles)
    assert "quotes" in refused_usage("set a.tif --origin 89 52 30 W 38 0 0 N")
    run("set a.tif --crs EPSG:4267 --bounds", *angles)
    assert gdal_view("a.tif")[0] == pytest.approx(PLACES["Zürich.tif"])
    assert run("locate a.tif --map", angles[0], angles[3]).stdout == (
        run("locate a.tif --map -89.875 38.125").stdout
    )


def refused_usage(line):
    return run(line, status=2).stderr


def test_four_corners():
    make("a.tif", {})
    said = run("set a.tif --quad 0 60 80 60 84 0 0 0").output
    assert gdal_view("a.tif")[0] == pytest.approx((-1, 10.25, 1 / 3, 60, 0, -10))
    assert "affine" in said
    assert "--quad" in refused_usage("set a.tif --corners 0 60 80 60 80 0 0 0")
    assert "clockwise" in refused("set a.tif --corners 0 60 80 60 80 0")
    assert "in order" in refused("set a.tif --quad 0 60 80 60 0 0 80 0")


def test_the_frozen_index_of_version_1_reads_back():
    shutil.copy(ROOT / "tests/frozen/index-v1.csv", "index.csv")
    make("clean.tif", {}, size=(64, 48)), make("rotated.tif", {}, size=(64, 48))
    run("set --table index.csv")
    assert gdal_view("clean.tif")[:2] == ((500000, 10, 0, 4000000, 0, -10), "EPSG:32633")
    assert gdal_view("rotated.tif")[:2] == ((500000, 8, 6, 4000000, 6, -8), "EPSG:32633")


def test_a_table_is_told_in_its_own_terms_that_bounds_cannot_be_converted(sheets):
    Path("t.csv").write_text(text(), encoding="utf-8")
    assert "ul_x" in refused("set --table t.csv --points-crs EPSG:4326 --crs EPSG:32616")


def test_a_crs_option_that_rows_overrule_is_noted(sheets):
    rows = [[*row, crs] for row, crs in zip(ROWS, ["CRS", "EPSG:4267", ""], strict=True)]
    Path("t.csv").write_text(text(rows), encoding="utf-8")
    assert "--crs is not used for 1 row" in run("set --table t.csv --crs EPSG:4326").stderr
    assert [geotag.read(name).crs.epsg for name in PLACES] == [4267, 4326]
