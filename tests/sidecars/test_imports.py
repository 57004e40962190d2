"""What `import` takes, what it leaves, and what it says of files that it cannot use."""

import json
from pathlib import Path

import pytest
from affine import Affine

import geotag
from tests.support import sources as s
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.oracles import gdal_view

STALE = (400000, 10, 0, 4000000, 0, -20)
POINTS = "#CRS: EPSG:32633\nmapX,mapY,sourceX,sourceY,enable\n5,9,0,0,1\n6,9,8,0,1\n6,8,8,-6,1\n"
METADATA = (
    '<metadata><refSysInfo><RefSystem><refSysID><identCode code="32632"/>'
    "<idCodeSpace>EPSG</idCodeSpace></refSysID></RefSystem></refSysInfo></metadata>"
)


def with_stale_sidecars(stem, tags):
    geotag.write_world_file(f"{stem}.tfw", Affine.from_gdal(*STALE))
    Path(f"{stem}.prj").write_text("EPSG:32632")
    return t.make(f"{stem}.tif", tags)


@pytest.mark.parametrize(
    ("tags", "geotransform", "code"),
    [
        (t.clean(), t.NORTH_UP, 32633),
        (t.scaled(), t.NORTH_UP, 32632),
        (t.geokeys(t.UTM), STALE, 32633),
        ({}, STALE, 32632),
    ],
)
def test_missing_embeds_only_what_the_tags_lack(tags, geotransform, code):
    with_stale_sidecars("a", tags)
    Path("a.prj").write_text("EPSG:32633" if tags == t.geokeys(t.UTM) else "EPSG:32632")
    run("import --missing a.tif")
    assert gdal_view("a.tif")[:2] == (geotransform, f"EPSG:{code}")


def test_missing_leaves_whole_files_alone_and_they_are_no_failure():
    t.make("a.tif"), with_stale_sidecars("b", t.clean()), Path("b.wld").write_text("junk")
    before = snapshot()
    warning, summary = run("import --missing .").stderr.splitlines()
    assert "b.tfw, which places the image" in warning and summary == "2 files: 2 unchanged"
    assert snapshot() == before


def test_missing_does_not_mix_a_placement_and_a_crs_that_disagree():
    t.make("a.tif", t.geokeys(t.UTM))
    Path("a.map").write_text(s.ozi([(0, 0, 1, 9), (8, 6, 9, 3)]))
    assert "without --missing" in refused("import --missing a.tif")


def test_validate_advises_missing():
    with_stale_sidecars("a", t.scaled())
    assert geotag.validate("a.tif").findings[0].command == "geotag import --missing a.tif"


def test_the_summary_lists_the_files_that_moved():
    with_stale_sidecars("moved", t.clean()), with_stale_sidecars("placed", {}), t.make("other.tif")
    summary = run("import .", status=2).stderr.partition("3 files")
    assert "moved.tif" in summary[0].splitlines()[-1] + summary[2]
    assert "placed.tif" not in summary[2]


def test_the_points_of_qgis_place_only_an_image_that_has_no_transform():
    Path("a.tif.points").write_text(POINTS)
    assert "--from a.tif.points" in refused("import", t.make("a.tif"))
    assert geotag.validate("a.tif").findings == ()
    run("import", t.make("a.tif", {}))
    assert gdal_view("a.tif")[1:] == ("EPSG:32633", [(0, 0, 5, 9), (8, 0, 6, 9), (8, 6, 6, 8)])


def test_the_metadata_that_arcgis_names_after_the_image_is_found_and_hides_nothing():
    Path("a.tif.xml").write_text(METADATA)
    run("import", t.make("a.tif", t.scaled()))
    assert gdal_view("a.tif")[1] == "EPSG:32632"
    assert "a.tif.xml is now out of date" in run("set a.tif --crs EPSG:32633").stderr
    assert gdal_view("a.tif", sidecars=True)[1] == "EPSG:32633"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.kml", s.kml(("p.png", 0, 0, 1, 1), ("q.png", 0, 0, 1, 1)), "2 ground overlays"),
        ("a.hdr", "ENVI\nsamples = 8\nwavelength = {1, 2, 3, 4}\n", "ENVI"),
        ("a.aux", "\\relax", "LaTeX"),
        ("a.tif.aux.xml", "<PAMDataset/>", "no georeferencing"),
        ("a.tif.xml", "<metadata/>", "no code"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(name, text, cause):
    Path(name).write_text(text)
    message = refused("import", t.make("a.tif", {}))
    assert name in message and cause in message and "there is no" not in message


def annotation(width, height, key="resourceCoords"):
    features = [
        {"properties": {key: [col * width, row * height]}, "geometry": {"coordinates": [x, y]}}
        for col, row, x, y in [(0, 0, 10, 50), (1, 0, 11, 50), (1, 1, 11, 49)]
    ]
    return {
        "type": "Annotation",
        "motivation": "georeferencing",
        "target": {"source": {"width": width, "height": height}},
        "body": {"features": features},
    }


@pytest.mark.parametrize(
    "stored",
    [
        annotation(8, 6),
        annotation(800, 600),
        {"type": "AnnotationPage", "items": [annotation(8, 6, "pixelCoords")]},
    ],
)
def test_an_iiif_annotation_gives_control_points_at_the_images_size(stored):
    Path("a.json").write_text(json.dumps(stored))
    run("import --from a.json", t.make("a.tif", {}))
    assert gdal_view("a.tif")[1:] == ("EPSG:4326", [(0, 0, 10, 50), (8, 0, 11, 50), (8, 6, 11, 49)])


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        (annotation(600, 800), "another shape"),
        ({"type": "AnnotationPage", "items": [annotation(8, 6)] * 2}, "2 maps"),
        (annotation(8, 6, "other"), "resourceCoords"),
    ],
)
def test_an_annotation_that_does_not_fit_is_refused(stored, cause):
    Path("a.json").write_text(json.dumps(stored))
    assert cause in refused("import --from a.json", t.make("a.tif", {}))


def test_an_erdas_datum_with_no_registered_name_keeps_its_shift():
    crs = "+proj=utm +zone=33 +ellps=bessel +towgs84=1,2,3,0.4,0.5,0.6,7"
    aux = s.erdas_aux(t.NORTH_UP, crs)
    aux.write_bytes(aux.read_bytes().replace(b"ProjectionX", b"ProjectionY"))
    assert run_json("import", t.make("a.tif", {}))[0]["changed"]
    shift = geotag.read("a.tif").crs.to_pyproj().coordinate_operation.towgs84
    assert shift == pytest.approx([1, 2, 3, 0.4, 0.5, 0.6, 7])


def test_a_sidecar_in_the_place_of_an_image_gets_the_right_option():
    with_stale_sidecars("a", {})
    assert "--from a.tfw" in run("import", t.make("b.tif"), "a.tfw", status=2).stderr
    assert "--output" in refused("export", t.make("b.tif"), "out.tfw")


def test_rounded_minutes_do_not_rotate_an_ozi_map():
    Path("a.map").write_text(s.ozi([(0, 0, 1, 9), (8, 0, 9, 9.00001), (8, 6, 9.00001, 3)]))
    run("import", t.make("a.tif", {}))
    assert gdal_view("a.tif")[0][2::2] == (0, 0)
    assert gdal_view("a.tif")[0] == pytest.approx((1, 1, 0, 9, 0, -1), abs=2e-5)
