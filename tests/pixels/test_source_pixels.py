"""`rectify` gives the pixels that GDAL reads from the source, or refuses and names the cause."""

import logging
import os
import random
import subprocess
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from affine import Affine

import geotag
from tests.support import tiffs as t
from tests.support.commands import GEOTAG, refused, run
from tests.support.layouts import extra_tags

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NodataShadowWarning")

WIDTH, HEIGHT = 45, 37
QUARTER_TURN = (500000, 0, -2, 4000000, -2, 0)
PLACE = {"crs": "EPSG:32633", "transform": Affine.from_gdal(*QUARTER_TURN)}
TAGS = extra_tags(t.matrix(QUARTER_TURN) | t.geokeys(t.UTM))
INTEGERS = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64"]
FLOATS, COMPLEX = ["float32", "float64"], ["complex_int16", "complex64", "complex128"]
STREAMS = ["none", "lzw", "deflate", "zstd", "lzma", "packbits"]
LERCS = ["lerc", "lerc_deflate", "lerc_zstd"]
FAXES = ["ccittrle", "ccittfax3", "ccittfax4"]
EMPTY = ["none", "tag", "aux", "aux over tag", "mask", "msk", "colour", "aux colour", "alpha"]
LOWEST = float(np.finfo("float32").min)
# The environment variable asks for a longer search.
SEEDS = int(os.environ.get("GEOTAG_TEST_SEEDS", 400))


def write(pixels, dtype=None, *, mask=None, tags=None, internal=True, **options):
    shape = (pixels.shape[2], pixels.shape[1], len(pixels))
    options = {"dtype": dtype or pixels.dtype, **PLACE, **options}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal),
        rasterio.open("a.tif", "w", "GTiff", *shape, **options) as file,
    ):
        file.update_tags(**tags or {})
        file.write(pixels)
        if mask is not None:
            file.write_mask(mask)


def aux(*bands, dataset=""):
    each = (f'<PAMRasterBand band="{n}">{xml}</PAMRasterBand>' for n, xml in enumerate(bands, 1))
    Path("a.tif.aux.xml").write_text(f"<PAMDataset>{dataset}{''.join(each)}</PAMDataset>")


def gdal_reading(name):
    with rasterio.open(name) as file:
        about = (file.dtypes, file.scales, file.offsets, file.descriptions, file.units)
        # From an .aux.xml, GDAL does not round the nodata value to the pixels' precision.
        nodata = repr(np.array(file.nodatavals, "float32"))
        return file.read(), file.read_masks() > 0, (*about, nodata)


def assert_turned_as_gdal_reads(tolerance=0, **options):
    values, valid, about = gdal_reading("a.tif")
    geotag.rectify("a.tif", "out.tif", force=True, **options)
    new_values, new_valid, new_about = gdal_reading("out.tif")
    assert new_about == about
    wanted, valid = (np.rot90(each, -1, (1, 2)) for each in (values, valid))
    rounded_otherwise = (new_values != wanted).any(axis=0) & bool(tolerance)
    assert ((new_valid == valid) | rounded_otherwise).all()
    if tolerance:
        assert np.abs(new_values.astype(int) - wanted).max() <= tolerance
    else:
        np.testing.assert_array_equal(new_values, wanted)


def random_storage(pick):
    """A data type, a number of bands and creation options that GDAL can write together."""
    codec = pick(STREAMS * 2 + LERCS * 2 + ["jpeg"] * 4 + ["webp", *FAXES])
    dtype, bands = (
        pick([*INTEGERS, *["uint8"] * 4, *FLOATS * 3, *COMPLEX]),
        pick([1, 1, 2, 3, 4, 5]),
    )
    options = {"compress": codec, "interleave": pick(["pixel", "pixel", "band"])}
    options |= pick([{"blockysize": 16}, {"tiled": True, "blockxsize": 32, "blockysize": 16}, {}])
    options |= pick([{}, {}, {"endianness": "big"}, {"bigtiff": "yes"}, {"sparse_ok": True}])
    if codec == "jpeg":
        dtype, bands = "uint8", min(bands, 4)
        if bands == 3 and options["interleave"] == "pixel":
            options["photometric"] = pick(["ycbcr", "rgb", "minisblack"])
    elif codec == "webp":
        dtype, bands = "uint8", pick([3, 4])
        options |= {"interleave": "pixel", "webp_lossless": True}
    elif codec.startswith("ccitt"):
        dtype, bands, options["nbits"] = "uint8", 1, 1
    elif codec in LERCS:
        dtype = dtype if dtype in INTEGERS[:6] else pick(FLOATS)
    elif dtype in ("uint8", "uint16", "float32") and pick([False, True]):
        options["nbits"] = pick({"uint8": [1, 1, 2, 4, 7], "uint16": [10, 12]}.get(dtype, [16]))
    elif codec in ("lzw", "deflate", "zstd") and dtype != "complex128":
        options["predictor"] = pick([1, 2, 3] if dtype in FLOATS else [1, 2])
    if dtype == "uint8" and bands >= 3 and "photometric" not in options and codec != "webp":
        options["photometric"] = pick(["rgb", "minisblack"])
    return dtype, bands, options


def write_random_source(seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    dtype, bands, options = random_storage(pick)
    top = min(127, 2 ** options.get("nbits", 8) - 1)
    pixels = rng.integers(0, top + 1, (bands, HEIGHT, WIDTH)).astype(dtype.replace("_int16", "64"))
    if pixels.dtype.kind == "c":
        pixels -= 1j * rng.integers(0, 3000, pixels.shape)
    elif pixels.dtype.kind == "f":
        pixels /= 7
    hole = np.zeros((HEIGHT, WIDTH), bool)
    hole[:16, :32], hole[25:30, 20:40] = True, True
    empty, value = pick(EMPTY), pick([0, top])
    if dtype in FLOATS and "nbits" not in options:
        value = pick([0, -9999, np.nan, np.nan, LOWEST])
        if pick([False, True]) and value != value:
            pixels[0, 20:22] = np.nan  # in one band alone
    pixels[:, hole] = value
    if empty in ("tag", "aux over tag"):
        options["nodata"] = value if empty == "tag" else 1
    if empty.startswith("aux") and "colour" not in empty:
        aux_bands = [f"<NoDataValue>{value:.6g}</NoDataValue>"] * bands
    elif empty in ("mask", "msk"):
        options |= {"mask": ~hole, "internal": empty == "mask"}
    elif empty == "colour":
        options["tags"] = {"NODATA_VALUES": f"{value} " * bands}
    elif empty == "alpha" and bands > 1:
        options["alpha"], pixels[-1] = "yes", ~hole * pick([top, top if top < 127 else -1]) % 256
    if options.get("photometric") == "ycbcr":
        # Builds of libjpeg enlarge the colour planes in different ways, so these have one tint.
        pixels = pixels[0] + np.array([0, 30, 60], "uint8")[:, None, None]
    write(pixels, dtype, **options)
    if empty == "aux colour":
        aux(dataset=f'<Metadata><MDI key="NODATA_VALUES">{f"{value} " * bands}</MDI></Metadata>')
    elif empty.startswith("aux"):
        aux(*aux_bands)
    return dtype, bands, empty, options


@pytest.mark.slow
def test_a_quarter_turn_of_any_source_is_what_gdal_reads():
    refusals, faults, beyond_gdal = [], [], 0
    for seed in range(SEEDS):
        for path in Path().iterdir():
            path.unlink()
        try:
            dtype, bands, empty, options = write_random_source(seed)
            gdal_reading("a.tif")
        except rasterio.RasterioIOError:
            beyond_gdal += 1  # GDAL 3.9 lacks one predictor, and cannot read some of its own LERC
            continue
        options.pop("mask", None)
        # Naming the pixel size makes it a warp, where otherwise the pixels are only reordered.
        way = {"pixel_size": (2, 2)} if seed % 2 else {}
        try:
            # Two builds of libjpeg may round differently.
            assert_turned_as_gdal_reads(2 * (options["compress"] == "jpeg"), **way)
        except geotag.MissingExtraError:
            assert options["compress"] in FAXES and imagecodecs.__version__ < "2026.3"
        except geotag.GeotagError as error:
            refusals.append((seed, dtype, bands, options, error.reason))
        except AssertionError as error:
            faults.append((seed, dtype, bands, empty, options, str(error)[:300]))
    assert not faults, "\n".join(map(str, faults))
    unexpected = [each for each in refusals if "not supported" not in each[-1]]
    assert not unexpected, "\n".join(map(str, unexpected))
    assert len(refusals) <= SEEDS / 50
    assert beyond_gdal <= SEEDS / 10


def tilted(resampling):
    """The source turned by 30 degrees, as GDAL reads the result."""
    geotag.adjust("a.tif", rotate=30)
    geotag.rectify("a.tif", "out.tif", resampling=resampling)
    with rasterio.open("out.tif") as file:
        return file.read(masked=True)


@pytest.mark.slow
@pytest.mark.parametrize("with_opencv", [True, False])
@pytest.mark.parametrize("resampling", ["bilinear", "cubic"])
@pytest.mark.parametrize(
    "empty", ["rounded lowest", "aux", "msk", "colour", "alpha", "named alpha"]
)
def test_empty_pixels_are_never_blended_in(empty, resampling, with_opencv, monkeypatch):
    if not with_opencv:
        monkeypatch.setitem(sys.modules, "geotag.pixels.opencv_kernels", None)
    pixels, there = np.full((2, HEIGHT, WIDTH), 200, "uint8"), np.ones((HEIGHT, WIDTH), bool)
    there[10:20, 10:30] = False
    pixels *= there
    if empty == "rounded lowest":
        tags = [*TAGS, (42113, "s", 0, "-3.40282e+38", True)]
        tifffile.imwrite("a.tif", np.where(there, 200, LOWEST).astype("float32"), extratags=tags)
    else:
        options = {
            "msk": {"mask": there, "internal": False},
            "colour": {"tags": {"NODATA_VALUES": "0 0"}},
            "alpha": {"alpha": "yes"},
        }
        write(pixels, **options.get(empty, {}))
    if empty == "aux":
        aux(*["<NoDataValue>0</NoDataValue>"] * 2)
    elif empty == "named alpha":
        aux("", "<ColorInterp>Alpha</ColorInterp>")
    found = tilted(resampling)[0]
    assert found.compressed() == pytest.approx(200, abs=1e-3)
    assert found.count() == pytest.approx(there.sum(), rel=0.02)


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("float32", "-1.797e308"), ("uint8", "-9999"), ("int16", "0.5")]
)
def test_the_corners_are_empty_where_no_pixel_can_hold_the_nodata_value(dtype, nodata):
    tags = [*TAGS, (42113, "s", 0, nodata, True)]
    tifffile.imwrite("a.tif", np.ones((HEIGHT, WIDTH), dtype), extratags=tags)
    assert set(tilted("nearest").compressed()) == {1}


def test_the_corners_are_empty_where_gdal_ignores_the_alpha_band():
    write(np.ones((2, HEIGHT, WIDTH), "float32"), alpha="yes")
    assert set(tilted("nearest").compressed()) == {1}


def test_scales_and_names_in_a_sidecar_move_into_the_new_file():
    write(np.ones((2, HEIGHT, WIDTH), "int16"))
    with rasterio.open("a.tif", "r+") as file:
        file.scales = (3, 4)
    aux(
        "<Description>sand &amp; silt &lt;2 mm</Description><UnitType>°C</UnitType>"
        "<Offset>-40</Offset><Scale>0.01</Scale>",
        "<CategoryNames><Category>water</Category></CategoryNames>",
    )
    assert_turned_as_gdal_reads()
    assert gdal_reading("out.tif")[2][1] == (0.01, 4)
    assert "did not copy the category names" in run("rectify a.tif out.tif --force").stderr


def test_nodata_in_an_erdas_file_is_kept():
    write(np.arange(HEIGHT * WIDTH, dtype="int16").reshape(1, HEIGHT, WIDTH) - 5)
    options = {"dtype": "int16", "nodata": -3, "aux": "YES", "dependent_file": "a.tif"}
    rasterio.open("a.aux", "w", "HFA", WIDTH, HEIGHT, 1, **options).close()
    run("rectify a.tif out.tif")
    for name in ("a.tif", "out.tif"):
        values, valid, _ = gdal_reading(name)
        assert values[~valid].tolist() == [-3]


def test_what_one_tiff_cannot_hold_is_refused():
    write(np.ones((2, HEIGHT, WIDTH), "uint8"))
    aux("<NoDataValue>0</NoDataValue>", "<NoDataValue>1</NoDataValue>")
    assert "different nodata values" in refused("rectify a.tif out.tif")
    os.unlink("a.tif.aux.xml")
    with rasterio.open("a.tif.msk", "w", "GTiff", WIDTH, HEIGHT, 2, dtype="uint8") as file:
        file.update_tags(INTERNAL_MASK_FLAGS_1=0, INTERNAL_MASK_FLAGS_2=0)
    assert "a.tif.msk: error: each band has its own mask" in refused("rectify a.tif out.tif")


@pytest.mark.parametrize("dtype", ["uint16", "bool"])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 48}, {"tile": (48, 48)}])
def test_a_short_strip_or_tile_is_refused_even_with_logging_off(dtype, layout, monkeypatch):
    monkeypatch.setattr(logging.getLogger("tifffile"), "disabled", True)
    half = zlib.compress(bytes(24 * (96 if dtype == "uint16" else 6)))
    options = {"shape": (48, 48), "dtype": dtype, "compression": "zlib", **layout}
    tifffile.imwrite("a.tif", iter([half]), extratags=TAGS, **options)
    assert "cut short, after 24 of its 48 rows" in refused("rectify a.tif out.tif")


@pytest.mark.parametrize("compress", ["none", "jpeg", "lzw", "packbits", "lerc", "zstd"])
def test_a_strip_that_lost_its_end_is_refused(compress):
    pixels = np.random.default_rng(0).integers(0, 255, (1, HEIGHT, WIDTH), "uint8")
    write(pixels, compress=compress, blockysize=16)
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        counts = file.pages.first.tags["StripByteCounts"]
        counts.overwrite((counts.value[0], counts.value[1], counts.value[2] // 2))
    assert "cannot decode the pixels of strip 2" in refused("rectify a.tif out.tif")


@pytest.mark.slow
def test_tifffile_says_nothing_of_the_commonest_float_nodata():
    write(np.ones((1, HEIGHT, WIDTH), "float32"), nodata=LOWEST)
    result = subprocess.run([*GEOTAG, "rectify", "a.tif", "out.tif"], capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")
