import dataclasses
import math
import pickle
from pathlib import Path

import pytest
import tifffile
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.oracles import gdal_view, geo_tags
from tests.support.tiffs import NORTH_UP, ROTATED, UTM, UTM_POINT, doubles, geokeys, make

INTERGRAPH = {t.LEGACY: doubles(*range(1, 18))}
FORMS = {
    "scale": (t.scaled(), "tiepoint-scale", NORTH_UP),
    "tiepoint inside": (
        t.scaled() | {t.TIEPOINT: doubles(3, 2, 0, 500030, 3999960, 0)},
        "tiepoint-scale",
        NORTH_UP,
    ),
    "negative X": (t.scaled(sx=-10), "tiepoint-scale", (500000, -10, 0, 4000000, 0, -20)),
    "matrix": (t.matrix(), "matrix", ROTATED),
    "matrix beside legacy": (t.matrix() | t.matrix(NORTH_UP, t.LEGACY), "matrix", ROTATED),
    "scale beside Intergraph": (t.scaled() | INTERGRAPH, "tiepoint-scale", NORTH_UP),
}


def stored(path):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.value for tag in file.pages[0].tags if tag.code in t.GEO_TAGS}


@pytest.mark.parametrize("layout", [{}, {"order": ">"}, {"big": True}, {"big": True, "order": ">"}])
@pytest.mark.parametrize("form", FORMS)
def test_forms_read_as_in_gdal(form, layout):
    tags, name, geotransform = FORMS[form]
    ref = geotag.read(make("a.tif", tags | geokeys(UTM), **layout))
    assert (ref.form, ref.geotransform, ref.crs.epsg) == (name, geotransform, 32633)
    point = make("b.tif", tags | geokeys(UTM_POINT), **layout)
    assert geotag.read(point).geotransform == gdal_view(point)[0] != geotransform


def test_negative_y_is_south_up_as_the_standard_says():
    assert geotag.read(make("a.tif", t.scaled(sy=-20))).geotransform[5] == 20


def test_the_legacy_matrix_is_read_and_migrated():
    path = make("a.tif", t.matrix(tag=t.LEGACY) | geokeys(UTM))
    assert (geotag.read(path).form, geotag.read(path).geotransform) == ("legacy-matrix", ROTATED)
    run("fix", path)
    run("validate --strict", path)
    assert (gdal_view(path)[0], t.LEGACY in stored(path)) == (ROTATED, False)


@pytest.mark.parametrize("line", ["set --bounds 0 0 8 6", "set --tiepoint 0 0 1 1", "strip", "fix"])
def test_intergraph_data_is_never_read_or_altered(line):
    path = make("a.tif", INTERGRAPH | geokeys(UTM))
    assert geotag.read(path).form == "none"
    run(line, path, status=None)
    assert stored(path)[t.LEGACY] == tuple(range(1, 18))


def test_tiepoints_alone_stay_control_points():
    path = make(
        "a.tif", t.tiepoints([(0, 0, 1, 9), (8, 0, 9, 9), (0, 6, 1, 3)]) | geokeys(UTM_POINT)
    )
    ref = geotag.read(path)
    assert ref.transform is None
    assert [point[:4] for point in ref.control_points] == gdal_view(path)[2]
    assert "fit --write" in refused("export", path)
    assert "fit --write" in refused("convert --to matrix", path)


@pytest.mark.parametrize("keys", [UTM, UTM_POINT])
@pytest.mark.parametrize(
    ("options", "geotransform", "tags"),
    [
        ("--origin -1e3 2.5", (-1000, 10, 0, 2.5, 0, -20), {t.SCALE, t.TIEPOINT}),
        ("--origin 1 2 --pixel-size 3 4", (1, 3, 0, 2, 0, -4), {t.SCALE, t.TIEPOINT}),
        ("--origin 1 2 --pixel-size 3 -4", (1, 3, 0, 2, 0, 4), {t.MATRIX}),
        ("--tiepoint 2 1 7 -2 --pixel-size 3 4", (1, 3, 0, 2, 0, -4), {t.SCALE, t.TIEPOINT}),
        ("--bounds -8 -6 8 6", (-8, 2, 0, 6, 0, -2), {t.SCALE, t.TIEPOINT}),
        ("--corners 0 0 8 16 18 -24", (0, 1, 3, 0, 2, -4), {t.MATRIX}),
        ("--geotransform 1 8 6 2 6 -8", (1, 8, 6, 2, 6, -8), {t.MATRIX}),
        ("--origin 1 2 --pixel-size 3 4 --rotation 90", (1, 0, -4, 2, -3, 0), {t.MATRIX}),
        ("--origin 1 2 --axis-angle 90", (1, 10, 0, 2, 0, 20), {t.MATRIX}),
    ],
)
def test_set_writes_one_form_that_gdal_reads_alike(options, geotransform, tags, keys):
    path = make("a.tif", t.scaled() | geokeys(keys))
    before = stored(path)
    run(f"set {options}", path)
    assert gdal_view(path)[0] == geotransform
    assert stored(path).keys() == tags | {t.KEYS}
    assert stored(path)[t.KEYS] == before[t.KEYS]


def test_set_matrix_stores_the_values_as_given():
    values = (8, 6, 0.5, 1, 6, -8, 0.25, 2, 0.1, 0.2, 3, 4, 0, 0, 0, 1)
    path = make("a.tif", t.scaled() | geokeys(UTM_POINT))
    run("set a.tif --matrix", *values)
    assert stored(path)[t.MATRIX] == values
    assert run_json("info a.tif")[0]["matrix"] == list(values)
    run("adjust a.tif --translate 1 1")
    assert stored(path)[t.MATRIX][8:12] == pytest.approx(values[8:12])


@pytest.mark.parametrize(
    "tags",
    [
        {},
        t.scaled(sx=0),
        t.scaled(sy=-1),
        t.scaled() | t.matrix(),
        {t.SCALE: (t.ASCII, b"ten\0")},
        t.matrix(last_row=(1, 0, 0, 1)),
    ],
)
@pytest.mark.parametrize("options", ["--origin 1 2 --pixel-size 3 4", "--bounds 1 -22 25 2"])
def test_a_whole_transform_replaces_a_faulty_one(tags, options):
    path = make("a.tif", tags | geokeys(UTM))
    refused("set --origin 1 2", path)
    run(f"set {options}", path)
    run("validate", path)
    assert gdal_view(path)[0] == (1, 3, 0, 2, 0, -4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--pixel-size 0 1", "zero"),
        ("--origin nan 1", "not finite"),
        ("--origin 1e309 1", "not finite"),
        ("--geotransform 0 1 2 0 2 4", "singular"),
        ("--axis-angle 180", "singular"),
        ("--bounds 5 0 1 1", "left less than right"),
        ("--tiepoint 0 0 inf 1", "finite"),
        ("--matrix 1 0 0 0 0 1 0 0 0 0 0 0 5 5 0 1", "last row"),
        ("--origin 1 2 --page 3", "no page 3"),
    ],
)
def test_wrong_numbers_are_refused(options, cause):
    message = refused(f"set {options}", make())
    assert message.startswith("a.tif: error: ")
    assert cause in message


def test_options_that_contradict_are_refused():
    assert "do not go together" in refused("set --origin 1 2 --bounds 0 0 1 1", make())
    assert "nothing to set" in refused("set a.tif")


def test_convert_keeps_the_place_and_the_z_terms():
    heights = {t.SCALE: doubles(10, 20, 0.5), t.TIEPOINT: doubles(0, 0, 4, 500000, 4000000, 102)}
    path = make("a.tif", heights | geokeys(UTM))
    for options in ("--to matrix", "--raster-type point", "--to tiepoint", "--raster-type area"):
        assert "does not move" in run(f"convert {options}", path).stdout
        assert gdal_view(path)[0] == NORTH_UP
    assert (stored(path)[t.SCALE][2], stored(path)[t.TIEPOINT][5]) == (0.5, 100)


def test_an_edit_keeps_the_matrix_form():
    path = make("a.tif", t.matrix(NORTH_UP) | geokeys(UTM))
    run("set --origin 1 2", path)
    assert stored(path).keys() == {t.MATRIX, t.KEYS}


@pytest.mark.parametrize(
    ("geotransform", "cause"),
    [
        (ROTATED, "rotation or shear"),
        ((0, 1, 1e-12, 0, 0, -1), "rotation or shear"),
        ((0, 1, 0, 0, 0, 1), "south-up"),
    ],
)
def test_a_scale_is_refused_where_it_cannot_say_the_same(geotransform, cause):
    assert cause in refused("convert --to tiepoint", make("a.tif", t.matrix(geotransform)))


def test_relabel_changes_only_the_key():
    path = make()
    before = geo_tags(path)[0]
    assert "0.707 pixels" in run("set --relabel point", path).stdout
    assert geo_tags(path)[0][:2] == before[:2]
    assert gdal_view(path)[0] == (499995, 10, 0, 4000010, 0, -20)


@pytest.mark.parametrize("line", ["convert --to matrix", "set --crs EPSG:32633"])
def test_a_change_of_gdals_elevations_is_warned_of(line):
    tags = t.scaled() | {t.SCALE: doubles(10, 20, 0.5)} | geokeys(UTM | {4096: 5773}, minor=1)
    assert "value * 0.5 + 0 to value * 1 + 0" in run(line, make("a.tif", tags)).stderr


@given(st.floats(-179, 179), st.floats(-85, 85), st.floats(0, 360), st.sampled_from([1, 2]))
def test_a_world_file_round_trip_keeps_3_cm_pixels_in_degrees(x, y, angle, raster_type):
    transform = geotag.Parameters(2.7e-7, 2.7e-7, angle).to_transform((x, y))
    path = make("a.tif", t.matrix(transform.to_gdal()) | geokeys(t.DEGREES | {1025: raster_type}))
    before = geotag.read(path)
    geotag.export(path, force=True)
    geotag.strip(path, only="transform", undo_log=False)
    geotag.import_sidecars(path, undo_log=False)
    ours, theirs = before.transform, geotag.read(path).transform
    assert math.hypot(ours.c - theirs.c, ours.f - theirs.f) / 2.7e-7 < 1e-6
    assert (ours.a, ours.b, ours.d, ours.e) == (theirs.a, theirs.b, theirs.d, theirs.e)
    assert "e" not in Path("a.tfw").read_text()


def test_the_library_as_the_manual_shows_it():
    ref = geotag.read(make())
    with pytest.raises(dataclasses.FrozenInstanceError):
        ref.width = 1
    assert pickle.loads(pickle.dumps(ref)) == ref
    assert geotag.write("a.tif", ref.translated(10, -5)).pages[0].shift.map_units == math.hypot(
        10, 5
    )
    assert gdal_view("a.tif")[0] == (500010, 10, 0, 3999995, 0, -20)
    geotag.write_world_file("a.tfw", ref.transform)
    assert geotag.read_world_file("a.tfw") == ref.transform
    geotag.write("a.tif", geotag.Georeference(transform=Affine(1, 0, 5, 0, -1, 5)).with_crs(4326))
    assert (gdal_view("a.tif")[0], gdal_view("a.tif")[1].to_epsg()) == ((5, 1, 0, 5, 0, -1), 4326)
    with pytest.raises(geotag.GeotagError, match="8 x 6"):
        geotag.write("a.tif", ref.resized(4, 3))


def test_every_kind_of_value_survives_pickling():
    placed = geotag.read(make())
    points = placed.with_control_points([(0, 0, 1, 2), (5, 0, 6, 2), (0, 5, 1, -3)])
    doubted = dataclasses.replace(placed.rotated(10), doubt="two readings")
    for ref in (geotag.Georeference(), points, doubted):
        assert pickle.loads(pickle.dumps(ref)) == ref
