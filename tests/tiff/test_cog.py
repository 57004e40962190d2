import pytest
import rasterio
from affine import Affine

import geotag
from tests.support.commands import refused, run
from tests.support.layouts import cog, copied_cog, old_style_cog
from tests.support.oracles import everything_else, gdal_cog_errors, gdal_view, is_cog
from tests.support.tiffs import ROTATED

KINDS = {
    "classic": {},
    "BigTIFF": {"bigtiff": "yes"},
    "mask": {"mask": True},
    "JPEG with mask": {"bands": 3, "compress": "jpeg", "mask": True},
    "one tile": {"size": 40},
    "two levels": {"size": 300},
}
TOO_SMALL = ("one tile", "two levels")
EDITS = [
    "set --origin 1 2 --pixel-size 3 4 --crs EPSG:32632",
    "set --geotransform 500000 8 6 4000000 6 -8",
    "set --crs '+proj=lcc +lat_1=33 +lat_2=45 +lon_0=-97 +ellps=GRS80 +units=us-ft'",
    "set --crs ESRI:54009",
    "strip",
    "set --bounds 0 0 6 6 --crs EPSG:4326+5773 --epoch 2020.5",
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "placed"),
    [(kind, True) for kind in KINDS] + [(kind, False) for kind in KINDS if kind not in TOO_SMALL],
)
def test_a_cog_stays_one_for_both_validators(kind, placed, program, tmp_path):
    path = cog(placed=placed, **KINDS[kind])
    rest = everything_else(path)
    for number, edit in enumerate(EDITS):
        run(edit, path)
        assert is_cog(path), edit
        assert everything_else(path) == rest
        assert "cog-layout" not in [finding.rule for finding in geotag.validate(path).findings]
        (tmp_path / f"{number}.tif").write_bytes(path.read_bytes())
    assert gdal_cog_errors(program("gdal_edit.py"), *tmp_path.glob("?.tif")) == []


@pytest.mark.slow
def test_a_cog_with_no_text_block_stays_one():
    path = old_style_cog("old.tif")
    assert is_cog(path)
    for edit in EDITS:
        run(edit, path)
        assert is_cog(path), edit


def test_values_at_the_end_are_announced():
    assert "one more request" in run("set --crs ESRI:54009", cog()).stderr
    assert run("adjust --translate 1 1", cog()).stderr == ""


@pytest.mark.slow
@pytest.mark.parametrize("kind", TOO_SMALL)
def test_an_impossible_edit_is_refused_and_can_be_forced(kind):
    """With so few tiles, all that lies ahead of the pixels is smaller than the new entries."""
    size = {"placed": False, **KINDS[kind]}
    path = cog(**size) if kind == "one tile" else copied_cog("cog.tif", [2], **size)
    assert is_cog(path)
    line = "set --bounds 0 0 75 75 --crs ESRI:54009"
    assert "--allow-cog-break" in refused(line, path)
    assert "no longer a valid COG" in run(line, path, "--allow-cog-break").stderr
    assert (geotag.read(path).bounds, is_cog(path)) == ((0, 0, 75, 75), False)
    run("undo")
    assert is_cog(path)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["classic", "BigTIFF", "mask"])
def test_fix_moves_a_displaced_directory_home(kind, program):
    path = cog(**KINDS[kind])
    with rasterio.open(path, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as dataset:
        dataset.transform = Affine.from_gdal(*ROTATED)
    assert not is_cog(path)
    (finding,) = [each for each in geotag.validate(path).findings if each.rule != "bigtiff"]
    assert (finding.rule, finding.fix) == ("cog-layout", "safe")
    rest = everything_else(path)
    run("fix", path)
    assert is_cog(path)
    assert gdal_cog_errors(program("gdal_edit.py"), path) == []
    assert (gdal_view(path)[0], everything_else(path)) == (ROTATED, rest)
    assert not geotag.fix(path).changed


def test_a_cog_whose_tiles_were_rewritten_is_not_declared_sound():
    path = cog()
    with rasterio.open(path, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as dataset:
        dataset.write(dataset.read() ** 3 + dataset.read()[:, ::-1])
    (finding,) = geotag.validate(path).findings
    assert (finding.rule, finding.fix) == ("cog-layout", None)
    assert not geotag.fix(path).changed
