import math
import shutil
import subprocess
from pathlib import Path

import pytest
import rasterio
import tifffile

import geotag
from tests.support import tiffs as t
from tests.support.commands import ROOT, refused, run, run_json
from tests.support.layouts import by_gdal, cog, copied_cog, old_style_cog, pattern
from tests.support.oracles import gdal_cog_errors, is_cog


def not_cogs(paths):
    reports = geotag.validate_many(paths, spec=geotag.Spec(cog=True))
    return {r.path for r in reports if any(each.rule == "not-cog" for each in r.findings)}


def by_the_validator(program, paths):
    return {line.split()[0] for line in gdal_cog_errors(program("gdal_edit.py"), *paths)}


def test_cogs_broken_in_each_way(program):
    cog("sound.tif", mask=True), old_style_cog("old.tif"), by_gdal("small.tif")
    copied_cog("copied.tif", [2, 4], size=600)
    by_gdal("strips.tif", size=1100)
    marked = cog("marked.tif")
    marked.write_bytes(marked.read_bytes().replace(b"EDITION=NO\n ", b"EDITION=YES\n"))
    with rasterio.open(cog("edited.tif"), "r+", IGNORE_COG_LAYOUT_BREAK="YES") as dataset:
        dataset.update_tags(note="x" * 500)
    with rasterio.open(by_gdal("appended.tif", size=600, tiled=True), "r+") as dataset:
        dataset.build_overviews([2])
    subprocess.run(
        [program("gdaladdo"), "-ro", by_gdal("outside.tif", size=600, tiled=True), "2"], check=True
    )
    with tifffile.TiffWriter("growing.tif") as writer:
        for index, side in enumerate((64, 16, 32)):
            writer.write(pattern(side, side)[0], tile=(16, 16), subfiletype=int(index > 0))
    t.make("behind.tif", front=False)
    paths = sorted(path.name for path in Path().glob("*.tif"))
    broken = by_the_validator(program, paths)
    assert not_cogs(paths) == broken
    assert set(paths) - broken == {"sound.tif", "small.tif", "copied.tif"}


@pytest.mark.slow
def test_the_corpus(shared, program):
    paths = [str(path) for path in (shared / "corpus").glob("*/*.tif*")]
    broken = by_the_validator(program, paths)
    assert not_cogs(paths) == broken
    assert 20 < len(broken) < len(paths) - 20


@pytest.mark.parametrize("options", [{}, {"mask": True, "bigtiff": "yes"}])
def test_nodata_reaches_overviews_and_a_cog_stays_one(options, program):
    path = cog(**options)
    original = shutil.copy(path, "original.tif")
    for value in ("255", "7", "none", "100"):
        run("set --nodata", value, path)
        with tifffile.TiffFile(path) as file:
            stored = {page.tags.valueof(42113) for page in file.pages if not page.is_mask}
            assert not any(42113 in page.tags for page in file.pages if page.is_mask)
        assert stored == {None if value == "none" else value}
        assert is_cog(path) and not by_the_validator(program, [path])
    with rasterio.open(path) as new, rasterio.open(original) as old:
        assert (new.nodata, new.transform) == (100, old.transform)
        assert (new.read() == old.read()).all()
    run("export --format json", path)
    run("undo")
    assert rasterio.open(path).nodata is None
    run("import --from cog.tif.json", path)
    assert rasterio.open(path).nodata == 100


@pytest.mark.parametrize(
    ("dtype", "good", "bad"),
    [
        ("uint8", 255, ["256", "-1", "0.5", "nan", "x"]),
        ("int16", -32768, ["32768"]),
        ("uint64", 2**64 - 1, [str(2**64)]),
        ("float32", -3.4028234663852886e38, ["1e39"]),
        ("float64", math.nan, []),
    ],
)
def test_nodata_must_fit_the_pixels(dtype, good, bad):
    rasterio.open("a.tif", "w", "GTiff", 4, 4, 1, dtype=dtype).close()
    geotag.set_georeference("a.tif", nodata=good)
    with tifffile.TiffFile("a.tif") as file:
        assert file.pages.first.tags.valueof(42113) == str(good)
    for value in bad:
        assert "nodata" in refused("set a.tif --nodata", value)


def test_an_aux_xml_hides_nodata():
    t.make()
    Path("a.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>9</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )
    assert run_json("set a.tif --nodata 3", status=1)[0]["hidden"]
    run("set a.tif --nodata 3 --sidecars update")
    assert rasterio.open("a.tif").nodata == 3


def test_a_version_2_dump_still_opens():
    run("import --from", ROOT / "tests/frozen/dump-v2.json", t.make("a.tif", {}))
    with rasterio.open("a.tif") as dataset:
        assert (dataset.nodata, dataset.rpcs.line_off, dataset.transform.to_gdal()) == (
            9,
            3,
            t.NORTH_UP,
        )
