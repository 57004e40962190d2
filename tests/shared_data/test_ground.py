"""Advice and distances on real and reported files, against rasterio and pyproj."""

import json
import shutil
from pathlib import Path

import pytest
from pyproj import CRS

import geotag
from tests.support.commands import run, run_json
from tests.support.ground import gdal_places, lonlats, metres_apart
from tests.support.oracles import gdal_view


def every_file(shared):
    return sorted(
        p
        for name in ("cases", "ground", "corpus")
        for p in (shared / name).rglob("*")
        if p.suffix.lower() in (".tif", ".tiff")
    )


@pytest.mark.slow
def test_the_expected_outcomes(shared):
    for name, expected in json.loads((shared / "ground/expected.json").read_text()).items():
        shutil.copyfile(shared / "ground" / name, name)
        grave = [each for each in geotag.validate(name).findings if each.fails(strict=True)]
        assert not (expected.get("quiet") and grave), name
        assert expected.get("finds") in (None, *(each.rule for each in grave)), name
        if wanted := expected.get("identify"):
            hint = ["--near", *expected["near"]] if "near" in expected else []
            found = run_json("identify", name, *hint)[0]["candidates"]
            assert wanted in [each["crs"] for each in found[:5]], name
            centre = [geotag.read(name).pivot("center")]
            assert metres_apart(lonlats(found[0]["crs"], centre), lonlats(wanted, centre)) < 5
        if expected.get("assigning_moves"):
            result = geotag.set_georeference(name, crs=wanted, dry_run=True)
            assert result.pages[0].shift.ground_metres > 20
        if expected.get("fix_keeps_place"):
            before = gdal_places(name)
            run("fix", name)
            assert gdal_places(name) == before
            assert geotag.info(name).corners_lonlat[0] == pytest.approx(before[0])
        if wanted := expected.get("first_cure"):
            run(grave[0].command.removeprefix("geotag "))
            seen = CRS(gdal_view(name)[1])
            assert seen.to_proj4() == CRS(wanted).to_proj4(), name


@pytest.mark.slow
def test_every_cure_works_as_pasted(shared):
    cured = measured = 0
    for source in every_file(shared):
        path = Path(shutil.copyfile(source, "my image.tif"))
        findings, before = geotag.validate(path).findings, gdal_places(path)
        for finding in findings:
            assert finding.command == (finding.cures[0].command if finding.cures else None)
            for cure in finding.cures:
                shutil.copyfile(source, path)
                assert run(cure.command.removeprefix("geotag "), status=None).exit_code < 2
                left = {each.rule for each in geotag.validate(path).findings}
                assert left <= {each.rule for each in findings} - {finding.rule}, (source, cure)
                cured += 1
                if before and (after := gdal_places(path)):
                    moved = pytest.approx(metres_apart(before, after), rel=0.002, abs=0.01)
                    assert cure.ground_metres == moved, (source, cure)
                    measured += 1
    assert cured > 70 and measured > 50


@pytest.mark.slow
def test_our_corner_is_gdals_or_a_finding_says_why_not(shared):
    compared = 0
    for path in every_file(shared):
        theirs = gdal_places(path, GDAL_GEOREF_SOURCES="INTERNAL", GDAL_PAM_ENABLED="NO")
        ref = geotag.read(path)
        if ref.transform is None or (ref.crs and ref.crs.wkt and not ref.crs.lonlat().on_earth):
            continue
        ours = geotag.info(path).corners_lonlat
        if bool(ours) != bool(theirs) or (ours and metres_apart(ours[:1], theirs[:1]) > 1):
            told = not geotag.validate(path).passes(strict=True)
            # A global grid may overshoot a pole by part of a pixel.
            assert told or (ours and max(abs(y) for _, y in ours) > 90), path
        compared += bool(ours and theirs)
    assert compared > 250
