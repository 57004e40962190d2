"""Real files from public projects, against GDAL's reading of them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pyproj import CRS

import geotag
from tests.support.commands import run, run_json
from tests.support.crs_checks import assert_equivalent
from tests.support.oracles import everything_else, gdal_cog_errors, gdal_view, geo_tags, is_cog

NEW_PLACE = (600000, 8, 6, 5000000, 6, -8)
# Tiny plain TIFFs that pass as COGs by accident, with 12 movable bytes ahead of their pixels.
NO_ROOM_FOR_KEYS = ["cogeotiff/big.endian.tiff", "mapserver/rgb16.tif"]
CRS_EXCEPTIONS = {
    "geotools/sunshine_fraction.tif": "no key defines a CRS; GDAL makes a local one of a citation",
}


@pytest.fixture
def corpus(shared):
    """A writable copy of the TIFFs in the working folder, and what GDAL reads from each."""
    expected = json.loads((shared / "corpus" / "expected.json").read_text())
    for name in expected:
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copyfile(shared / "corpus" / name, name)
    return expected


def geotransform_of(entry):
    """Among the keys that the noted files fail to count, and GDAL drops, is PixelIsPoint."""
    c, a, b, f, d, e = entry["geotransform"]
    half = 0.5 if "note" in entry else 0
    return [c - half * (a + b), a, b, f - half * (d + e), d, e]


@pytest.mark.slow
def test_placements(corpus):
    for described in run_json("info", *corpus):
        entry = corpus[described["path"]]
        wanted = entry["geotransform"] and pytest.approx(geotransform_of(entry), rel=1e-14)
        assert described["geotransform"] == wanted, described["path"]
        assert len(described["control_points"]) == entry["control_points"], described["path"]


@pytest.mark.slow
def test_coordinate_systems(corpus):
    for name, entry in corpus.items():
        ref = geotag.read(name)
        if name in CRS_EXCEPTIONS:
            assert (ref.crs, CRS(entry["wkt"]).is_engineering) == (None, True)
        elif entry["wkt"]:
            assert_equivalent(
                ref.crs.to_pyproj(),
                CRS(entry["wkt"]),
                ref.corners or [p[2:4] for p in ref.control_points],
                name,
            )


@pytest.mark.slow
def test_set_changes_the_transform_and_nothing_else(corpus):
    names = [
        name for name, entry in corpus.items() if entry["geotransform"] or entry["control_points"]
    ]
    before = {name: (gdal_view(name)[1], everything_else(name)) for name in names}
    run("set --geotransform", *NEW_PLACE, *names)
    for name in names:
        geotransform, crs, points = gdal_view(name)
        assert (geotransform, points) == (NEW_PLACE, []), name
        assert everything_else(name) == before[name][1], name
        assert crs == before[name][0] or "note" in corpus[name], name


def test_world_files_name_the_centre_of_gdals_first_pixel(corpus):
    for name, entry in corpus.items():
        if entry["geotransform"]:
            c, a, b, f, d, e = geotransform_of(entry)
            written = [float(line) for line in run("export -o -", name).stdout.split()]
            assert written == pytest.approx(
                [a, d, b, e, c + (a + b) / 2, f + (d + e) / 2], rel=1e-14, abs=1e-12
            ), name


@pytest.mark.slow
def test_fix_keeps_the_meaning(corpus):
    before = {name: (gdal_view(name), everything_else(name)) for name in corpus}
    results = run_json("fix .", status=1)
    assert sum(result["changed"] for result in results) >= 20
    for name, entry in corpus.items():
        (geotransform, crs, points), rest = before[name]
        assert everything_else(name) == rest, name
        after = gdal_view(name)
        if "note" not in entry:
            assert (after[0], after[2]) == (geotransform, points), name
            if after[1] != crs:
                assert_equivalent(CRS(after[1]), CRS(crs), geotag.read(name).corners, name)
        assert all(finding.fix != "safe" for finding in geotag.validate(name).findings), name
    assert not any(result["changed"] for result in run_json("fix .", status=1))


@pytest.mark.slow
def test_undo_restores_every_raw_tag(corpus, shared):
    cases = [shutil.copyfile(path, path.name) for path in (shared / "cases").glob("*.tif")]
    before = {name: geo_tags(name) for name in (*corpus, *cases)}
    run("set . --page all --crs ESRI:102001 --geotransform", *NEW_PLACE)
    assert all(geo_tags(name) != tags for name, tags in before.items())
    run("undo")
    assert [name for name, tags in before.items() if geo_tags(name) != tags] == []


@pytest.mark.slow
def test_cogs_stay_valid(corpus, program):
    cogs = [name for name in corpus if is_cog(name)]
    flawed = {line.split()[0] for line in gdal_cog_errors(program("gdal_edit.py"), *cogs)}
    run("set --geotransform", *NEW_PLACE, *cogs)
    assert [name for name in cogs if not is_cog(name)] == []
    assert gdal_cog_errors(program("gdal_edit.py"), *set(cogs) - flawed) == []
    run("set --crs ESRI:102001", *cogs)
    assert [name for name in cogs if not is_cog(name)] == NO_ROOM_FOR_KEYS
    assert gdal_cog_errors(program("gdal_edit.py"), *set(cogs) - flawed - {*NO_ROOM_FOR_KEYS}) == []


def test_the_inverse_is_exact_on_real_control_points(corpus):
    checked = 0
    for ref in map(geotag.read, corpus):
        for name, needed in (("similarity", 2), ("affine", 3), ("poly2", 6), ("poly3", 10)):
            if len(ref.control_points) >= needed:
                model = geotag.fit(ref.control_points, name)
                cols, rows = np.meshgrid(
                    np.linspace(0, ref.width, 41), np.linspace(0, ref.height, 41)
                )
                assert (
                    np.abs(np.array(model.inverse(*model.forward(cols, rows))) - [cols, rows]).max()
                    < 1e-6
                )
                checked += 1
    assert checked >= 6


@pytest.mark.slow
def test_every_export_format_reads_back_as_the_same_place(corpus):
    for name, entry in corpus.items():
        for kind in (
            ("world", "aux", "tab", "listgeo", "json", "prj") if entry["geotransform"] else ()
        ):
            if kind != "prj" or geotag.read(name).crs:
                output = geotag.export(name, kind, output="exported/", force=True).output
                assert geotag.diff(name, output).differences == (), (name, kind)


@pytest.mark.slow
def test_an_index_gives_every_placed_file_its_georeferencing_back(corpus):
    refs = {name: geotag.read(name) for name in corpus}
    placed = {name: ref for name, ref in refs.items() if ref.is_placed and not ref.doubt}
    run("export --format csv -o index.csv", *placed)
    run("strip --page 0 --allow-cog-break", *placed, status=None)
    run("set --table index.csv --page 0 --allow-cog-break", status=None)
    for name, old in placed.items():
        new = geotag.read(name)
        assert new.geotransform == (old.geotransform and pytest.approx(old.geotransform, 1e-14)), (
            name
        )
        assert new.control_points == old.control_points, name
        if old.crs and old.crs.wkt:
            assert_equivalent(new.crs.to_pyproj(), old.crs.to_pyproj(), old.corners, name)
