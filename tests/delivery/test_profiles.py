"""The built-in profiles, and the keys of a specification of version 2."""

import struct
from pathlib import Path

import pytest
import tifffile

import geotag
from geotag.delivery.profiles import PROFILES
from tests.support import tiffs as t
from tests.support.commands import ROOT, refused, run, run_json
from tests.support.layouts import by_gdal, cog, extra_tags, pattern
from tests.support.oracles import gdal_cog_errors


def breaches(path, profile):
    findings = geotag.validate(path, profile=profile).findings
    return [each.what for each in findings if each.severity == "error"]


def pyramid(*sides, tile=(16, 16), tags=None, overview_tags=None):
    with tifffile.TiffWriter("a.tif") as writer:
        for level, side in enumerate(sides):
            own = extra_tags((overview_tags or {}) if level else tags or t.clean())
            writer.write(
                pattern(side, side)[0], tile=tile, subfiletype=int(level > 0), extratags=own
            )
    return "a.tif"


@pytest.mark.parametrize(
    ("build", "requirement"),
    [
        (lambda: by_gdal("a.tif"), "geotiff-format/tiling"),
        (lambda: pyramid(16, 16), "geotiff-overviews/overviews"),
        (
            lambda: pyramid(16, tags=t.scaled() | t.geokeys({3072: 32633})),
            "geotiff-keys/basic-metadata-format",
        ),
        (lambda: pyramid(16, tags=t.matrix() | t.geokeys(t.UTM)), "geotiff-keys/georeference"),
        (
            lambda: pyramid(32, 16, overview_tags=t.scaled(sx=20, sy=40)),
            "geotiff-keys/point-of-origin",
        ),
        (lambda: pyramid(16, tile=(16, 32)), "optimized_geotiff/small-sizes"),
        (lambda: pyramid(64, 32), "optimized_geotiff/number"),
        (lambda: pyramid(24, 16), "optimized_geotiff/number"),
        (lambda: pyramid(200, 16), "optimized_geotiff/number"),
    ],
)
def test_each_requirement_of_the_standard_is_cited(build, requirement):
    cited = [what.rpartition("/req/")[2] for what in breaches(build(), "cog") if "OGC" in what]
    assert cited == [requirement]
    assert run_json("info a.tif")[0]["cog"] is False


@pytest.mark.slow
@pytest.mark.parametrize("place", ["leader", "trailer", "mask"])
def test_the_bytes_around_tiles_are_checked_as_gdal_does(place, program):
    path = cog(mask=True)
    assert breaches(path, "cog") == [] and run_json("info", path)[0]["cog"]
    data = bytearray(path.read_bytes())
    with tifffile.TiffFile(path) as file:
        at, size = file.pages.first.dataoffsets[4], file.pages.first.databytecounts[4]
        mask = next(page for page in file.pages if page.is_mask)
        if place == "mask":
            struct.pack_into("<I", data, mask.tags[324].valueoffset + 4, mask.dataoffsets[0])
        else:
            data[at - 4 if place == "leader" else at + size] ^= 1
    path.write_bytes(data)
    (what,) = breaches(path, "cog")
    assert "GDAL's COG validator" in what and gdal_cog_errors(program("gdal_edit.py"), path)


@pytest.mark.parametrize("declared", [b"TILE", b"BAND"])
def test_bands_may_alternate_tile_by_tile(declared):
    """GDAL writes this layout for INTERLEAVE=TILE, and version 3.13 declares it as BAND."""
    path = Path("a.tif")
    ghost = b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nINTERLEAVE=%s\n" % declared
    header = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(ghost) + ghost
    starts = [2000 + 256 * (2 * tile + band) for band in (0, 1) for tile in (0, 1)]
    tags = {
        258: (t.SHORT, [8, 8]),
        277: (t.SHORT, [2]),
        284: (t.SHORT, [2]),
        322: (t.SHORT, [16]),
        323: (t.SHORT, [16]),
    }
    by_band, last_band_first = sorted(starts), starts[2:] + starts[:2]
    cases = (starts, True), (by_band, True), (starts[::-1], False), (last_band_first, False)
    for offsets, is_sound in cases:
        blocks = {324: (t.LONG, offsets), 325: (t.LONG, [256] * 4)}
        data = t.tiff_bytes(t.clean() | tags | blocks, size=(32, 16), gap=len(header))
        path.write_bytes(data.replace(b"\xee" * len(header), header).ljust(3024, b"\0"))
        assert (breaches(path, "cog") == []) == is_sound


def test_a_wide_image_of_one_tile_is_tiled():
    assert breaches(cog(size=1104, blocksize=1104), "cog") == []


def test_earth_engine_and_pdok():
    assert breaches(cog(), "earth-engine") == []
    assert "128 x 128" in breaches(cog(blocksize=128), "earth-engine")[0]
    assert (
        "all directories first" in breaches(pyramid(512, 256, tile=(256, 256)), "earth-engine")[0]
    )
    assert breaches(cog(compress="lzw", overviews="none"), "pdok") == []
    assert ["overviews" in each for each in breaches(cog(), "pdok")] == [True, False]
    assert "LAYOUT=COG" in breaches(by_gdal("a.tif", compress="lzw"), "pdok")[0]


RESOLUTION = {282: (t.RATIONAL, [72, 1]), 283: (t.RATIONAL, [72, 1])}
MASK = {254: (t.LONG, [4]), 258: (t.SHORT, [1]), 262: (t.SHORT, [4])}


@pytest.mark.parametrize(
    ("directories", "words"),
    [
        ([RESOLUTION], []),
        ([RESOLUTION, MASK], []),
        ([RESOLUTION, t.overview({})], ["it has overviews"]),
        ([{}], ["(tag 282) is missing", "(tag 283) is missing"]),
        ([RESOLUTION | {274: (t.SHORT, [4])}], ["Orientation (tag 274) is 4"]),
        ([RESOLUTION | {340: (t.SHORT, [0])}], ["(tag 340) is present"]),
        ([RESOLUTION | {259: (t.SHORT, [8])}], ["deflate compression"]),
    ],
)
def test_inspire(directories, words):
    path = t.make("a.tif", t.clean() | directories[0], *directories[1:])
    found = breaches(path, "inspire-orthoimagery")
    assert len(found) == len(words) and all(map(str.__contains__, found, words))
    assert "float32" in breaches(path, "inspire-elevation")[-1]


@pytest.mark.parametrize("name", PROFILES)
def test_a_printed_profile_is_a_specification_that_finds_the_same(name):
    run("spec -o spec.toml --profile", name)
    assert "https://github.com/" in Path("spec.toml").read_text("utf-8")
    by_file, by_name = (
        run_json(f"validate {option}", t.make(), status=1)[0]
        for option in ("--spec spec.toml", f"--profile {name}")
    )
    messages = [
        each["message"].replace(f"profile {name}", "specification") for each in by_name["findings"]
    ]
    assert [each["message"] for each in by_file["findings"]] == messages


def test_a_version_2_specification_still_opens():
    spec = geotag.read_spec(ROOT / "tests/frozen/spec-v2.toml")
    Path("again.toml").write_text(spec.to_toml())
    assert geotag.read_spec("again.toml") == spec
    assert (spec.layout, spec.tiling, spec.bands) == (("ogc-cog", "gdal-cog"), True, (3, 4))
    mask = spec.for_file("lot/masks/a.tif")
    assert (mask.bands, mask.tags[270], mask.tags[274], mask.bigtiff) == (
        1,
        "optional",
        (1,),
        False,
    )
    assert spec.for_file("a_MASK.tif").bands == 1 and spec.for_file("masks.tif") is spec


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            "bands = [1, 3]\nbigtiff = false\noverviews = false\ninterleave = 'band'",
            "it is interleaved by pixel",
        ),
        ("bigtiff = true", "it is a classic TIFF"),
        ("overviews = true", "it has no internal overviews"),
        ("[keys]\nProjectedCRS = [32632]", "(3072) is 32633"),
        ("[[layer]]\nfiles = 'a.*'\ndtype = ['int8', 'int16']", "has int8 or int16 pixels"),
        ("[[layer]]\nfiles = 'maks/*'\nbands = 1", "no file in the layer maks/*"),
    ],
)
def test_a_key_is_checked(lines, words):
    Path("spec.toml").write_text(f"version = 2\ntiling = false\n{lines}")
    (report,) = geotag.validate_many(by_gdal("a.tif", bands=3), spec="spec.toml")
    (finding,) = report.findings
    assert words in finding.what


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 1\noverviews = true", "needs the line: version = 2"),
        ("version = 1\nbands = [1, 3]", "needs the line: version = 2"),
        ("version = 2\nextends = 'cogs'", "the profiles are cog,"),
        ("version = 2\nvertical_crs = 4326", "a vertical CRS"),
        ("version = 2\ncrs = 'EPSG:32633+5703'\nvertical_crs = 'none'", "but vertical_crs is none"),
        ("version = 2\n[layer]\nfiles = 'a'", "double brackets"),
        ("version = 2\n[[layer]]\nbands = 1", "lacks its files"),
        ("version = 2\n[tags]\n270 = 'needed'", '"required", "forbidden"'),
        ("version = 2\n[tags]\n270 = 'required'\nbands = 3", "number of a tag"),
    ],
)
def test_a_bad_specification_is_refused(text, words):
    Path("spec.toml").write_text(text)
    assert words in refused("validate --spec spec.toml", t.make())


def test_overviews_in_a_file_of_their_own_make_no_cog():
    Path("d").mkdir()
    cog("d/a.tif")
    assert run_json("info d")[0]["cog"] is True
    t.make("d/a.tif.ovr", {}, size=(4, 3))
    assert run_json("info d")[0]["cog"] is run_json("info d/a.tif")[0]["cog"] is False
