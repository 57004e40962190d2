import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from pyproj import Transformer
from rasterio.enums import ColorInterp

import geotag
from geotag.pixels import raster, resample, warp
from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.layouts import by_gdal, extra_tags
from tests.support.oracles import gdal_view

WIDTH, HEIGHT = 700, 500
BENT = [
    (
        c,
        r,
        500000 + 2 * c + 0.8 * r + 0.0006 * r * (r - 500),
        4000000 + 0.7 * c - 2 * r + 0.0009 * c * (700 - c),
    )
    for c in (0, 300, 700)
    for r in (0, 200, 500)
]


def scan(pixels, points=BENT, **options):
    tags = extra_tags(t.tiepoints(points) | t.geokeys(t.UTM)) + options.pop("extratags", [])
    tifffile.imwrite("scan.tif", pixels, extratags=tags, **options)


def rectified(options="--model poly2"):
    run(f"rectify scan.tif out.tif --force {options}")
    with rasterio.open("out.tif") as dataset:
        return dataset.read(masked=True)


def source_positions(model="poly2", points=BENT):
    ref = geotag.read("out.tif")
    left, across, _, top, _, down = ref.geotransform
    centres = np.meshgrid(
        left + across * (np.arange(ref.width) + 0.5), top + down * (np.arange(ref.height) + 0.5)
    )
    return geotag.fit(points, model, size=(WIDTH, HEIGHT)).inverse(*centres)


def numbered():
    return np.arange(1, WIDTH * HEIGHT + 1, dtype="uint32").reshape(HEIGHT, WIDTH)


def test_marks_land_where_the_forward_model_puts_them():
    pixels, marks = (
        np.zeros((HEIGHT, WIDTH), "uint8"),
        [(5, 5), (690, 8), (350, 250), (12, 490), (680, 480)],
    )
    for value, (col, row) in enumerate(marks, 1):
        pixels[row - 2 : row + 2, col - 2 : col + 2] = value
    scan(pixels)
    output, model = rectified()[0], geotag.fit(BENT, "poly2")
    with rasterio.open("out.tif") as dataset:
        assert (dataset.crs.to_epsg(), dataset.transform.b, dataset.profile["tiled"]) == (
            32633,
            0,
            True,
        )
        for value, mark in enumerate(marks, 1):
            seen = dataset.xy(*np.mean(np.nonzero(output == value), axis=1))
            assert seen == pytest.approx(model.forward(*mark), abs=dataset.res[0] / 2)
        # The top edge bulges past its corners.
        assert dataset.bounds.top == pytest.approx(
            model.forward(np.arange(WIDTH + 1), 0)[1].max(), abs=1e-6
        )
    run("validate --strict out.tif")


STORAGE = {
    "strips": {"rowsperstrip": 7},
    "big-endian": {"byteorder": ">"},
    "compressed strips": {"compression": "zlib", "rowsperstrip": 7, "predictor": True},
    "tiles": {"tile": (64, 48), "compression": "lzw"},
    "planes": {"planarconfig": "separate"},
    "compressed planes": {"planarconfig": "separate", "compression": "zlib", "rowsperstrip": 33},
}


@pytest.mark.slow
@pytest.mark.parametrize("tight", [False, True], ids=["roomy", "little memory"])
@pytest.mark.parametrize("storage", STORAGE)
def test_every_pixel_is_the_one_that_the_inverse_names(storage, tight, monkeypatch):
    if tight:
        monkeypatch.setattr(raster, "_CACHE_BYTES", 2**18)
        monkeypatch.setattr(resample, "_MAX_WINDOW_BYTES", 2**17)
    options = {"planarconfig": "contig", **STORAGE[storage]}
    scan(
        np.stack([numbered(), numbered() * 2], 0 if options["planarconfig"] == "separate" else -1),
        photometric="minisblack",
        **options,
    )
    output = rectified()
    cols, rows = source_positions()
    inside = (cols >= 0) & (cols < WIDTH) & (rows >= 0) & (rows < HEIGHT)
    assert (output.dtype, (output.mask == ~inside).all()) == ("uint32", True)
    wanted = numbered()[rows[inside].astype(int), cols[inside].astype(int)]
    assert (output.data[:, inside] == [wanted, 2 * wanted]).all()


def test_a_folding_model_is_warned_of_and_still_exact():
    points = [(c, r, -((c - 600) ** 2) / 500, -r) for c in (0, 200, 400) for r in (0, 200, 500)]
    scan(numbered(), points)
    assert "folds" in run("rectify scan.tif out.tif --model poly2 --pixel-size 3 3").stderr
    output, (cols, rows) = tifffile.imread("out.tif"), source_positions(points=points)
    inside = (cols >= 0) & (rows >= 0) & (rows < HEIGHT)
    assert (output[inside] == numbered()[rows[inside].astype(int), cols[inside].astype(int)]).all()


@pytest.mark.slow
def test_bilinear_reproduces_a_slope_and_never_blends_nodata():
    rows, cols = np.mgrid[:HEIGHT, :WIDTH] + 0.5
    pixels = 3 * cols + rows
    pixels[100:200, 100:200] = -9999
    scan(pixels, extratags=[(42113, "s", 0, "-9999", True)])
    output = rectified("--model poly2 --resampling bilinear")[0]
    cols, rows = source_positions()
    clear = (cols > 201) & (cols < WIDTH - 1) & (rows > 1) & (rows < HEIGHT - 1)
    assert np.abs(output - (3 * cols + rows))[clear].max() < 1e-5
    assert (output.fill_value, output.min() > 0) == (-9999, True)
    assert output.mask[(np.abs(cols - 150) < 50) & (np.abs(rows - 150) < 50)].all()


def test_a_quarter_turn_is_lossless():
    tags = t.matrix((500000, 0, -2, 4000000, -2, 0)) | t.geokeys(t.UTM_POINT)
    tifffile.imwrite("scan.tif", numbered(), extratags=extra_tags(tags))
    for resampling in ("nearest", "bilinear"):
        assert (rectified(f"--resampling {resampling}")[0].data == np.rot90(numbered(), -1)).all()
    assert gdal_view("out.tif")[0] == pytest.approx((499001, 2, 0, 4000001, 0, -2), abs=1e-7)


@pytest.mark.parametrize("bits", [1, 4, 8])
def test_the_palette_is_kept(bits):
    palette = {0: (1, 2, 3, 255), 1: (200, 100, 0, 255)}
    with rasterio.open(
        "scan.tif", "w", "GTiff", 40, 40, 1, dtype="uint8", nbits=bits, photometric="palette"
    ) as dataset:
        dataset.write(np.ones((1, 40, 40), "uint8"))
        dataset.write_colormap(1, palette)
        dataset.scales = [0.5]
    run("set scan.tif --crs EPSG:32633 --geotransform", *t.ROTATED)
    assert set(rectified().compressed()) == {1}
    with rasterio.open("out.tif") as dataset:
        assert ({n: dataset.colormap(1)[n] for n in palette}, dataset.scales) == (palette, (0.5,))
    assert "cannot be blended" in refused("rectify scan.tif other.tif --resampling bilinear")


@pytest.mark.parametrize(
    "options", [{"bands": 4, "alpha": "yes", "photometric": "rgb"}, {"mask": True}]
)
def test_alpha_and_masks_come_through(options):
    with rasterio.open(by_gdal("scan.tif", **options)) as dataset:
        wanted, colours = dataset.read(masked=True), dataset.colorinterp
    output = rectified()
    assert (output.data == wanted.data).all()
    assert (output.mask == wanted.mask).all()
    with rasterio.open("out.tif") as dataset:
        assert dataset.colorinterp == colours


def test_jpeg_colours_come_through():
    rows, cols = np.mgrid[:64, :64]
    colours = np.array([3 * cols, 3 * rows, 200 - cols - rows], "uint8")
    with rasterio.open(
        "scan.tif", "w", "GTiff", 64, 64, 3, dtype="uint8", compress="jpeg", photometric="ycbcr"
    ) as dataset:
        dataset.write(colours)
    run("set scan.tif --bounds 0 0 64 64")
    assert np.abs(rectified().astype(int) - colours).mean() < 2
    with rasterio.open("out.tif") as dataset:
        assert dataset.colorinterp == (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


def test_bigtiff_is_used_when_needed(monkeypatch):
    scan(numbered())
    monkeypatch.setattr(warp, "_CLASSIC_BYTES", 10**6)
    steps = []
    geotag.rectify("scan.tif", "out.tif", progress=lambda *step: steps.append(step))
    with tifffile.TiffFile("out.tif") as file:
        assert (file.is_bigtiff, steps[-1]) == (True, (len(file.pages[0].dataoffsets),) * 2)


def test_refusals_leave_nothing_behind():
    scan(numbered())
    t.make("other.tif", {})
    assert "never overwrites its source" in refused("rectify scan.tif ./scan.tif --force")
    assert "--force" in refused("rectify scan.tif other.tif")
    assert "over the limit" in refused("rectify scan.tif out.tif --pixel-size 1e-5 1e-5")
    assert "positive" in refused("rectify scan.tif out.tif --pixel-size 1 -1")
    assert "no placement" in refused("rectify other.tif out.tif")
    by_gdal("cut.tif", size=300).write_bytes(by_gdal("whole.tif", size=300).read_bytes()[:-999])
    assert "cut short" in refused("rectify cut.tif out.tif")
    by_gdal("a.png", driver="PNG")
    assert "gdal_translate a.png a-copy.tif" in refused("rectify a.png out.tif")


def test_a_missing_codec_names_the_extra():
    scan(numbered(), compression="lzw")
    without = "import sys; sys.modules['imagecodecs'] = None; import geotag.cli as c; c.main()"
    result = subprocess.run(
        [sys.executable, "-c", without, "rectify", "scan.tif", "out.tif"],
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "extra 'codecs'" in result.stderr) == (2, True), result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("resampling", ["nearest", "bilinear", "cubic"])
@pytest.mark.parametrize("dtype", [*"BbHhIiqfdF"])
def test_opencv_and_numpy_agree_at_nodata_edges_too(dtype, resampling, monkeypatch):
    pixels = np.random.default_rng(1).integers(1, 120, (100, 140, 5)).astype(dtype)
    pixels[20:50, 30:60], pixels[70:80, 90:99, 1] = 0, 0
    points = [(c / 5, r / 5, x, y) for c, r, x, y in BENT]
    scan(pixels, points, planarconfig="contig", extratags=[(42113, "s", 0, "0", True)])
    geotag.rectify("scan.tif", "fast.tif", model="poly2", resampling=resampling)
    assert "geotag.pixels.opencv_kernels" in sys.modules
    monkeypatch.setitem(sys.modules, "geotag.pixels.opencv_kernels", None)
    geotag.rectify("scan.tif", "plain.tif", model="poly2", resampling=resampling)
    fast, plain = (tifffile.imread(name).astype(complex) for name in ("fast.tif", "plain.tif"))
    assert ((fast == 0) == (plain == 0)).all()
    rounding = 0 if resampling == "nearest" else 0.01 if dtype in "fdF" else 1
    # Cubic may undershoot to the nodata value on one path alone, which then takes the nearest.
    assert np.count_nonzero(np.abs(fast - plain) > rounding) <= 5 * (resampling == "cubic")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["projective", "poly2", "tps"])
def test_the_grid_is_within_a_twentieth_of_a_pixel(model):
    rng = np.random.default_rng(3)
    pixels = rng.uniform(0, (WIDTH, HEIGHT), (25, 2))
    places = np.transpose(geotag.fit(BENT, "poly2").forward(*pixels.T)) + rng.normal(0, 4, (25, 2))
    points = np.hstack([pixels, places]).tolist()
    scan(np.mgrid[:HEIGHT, :WIDTH].astype("float32") + 0.5, points, planarconfig="separate")
    for resampling in ("bilinear", "cubic"):
        output = rectified(f"--model {model} --resampling {resampling}")
        cols, rows = source_positions(model, points)
        clear = (cols > 2) & (cols < WIDTH - 2) & (rows > 2) & (rows < HEIGHT - 2)
        assert np.hypot(output.data[1] - cols, output.data[0] - rows)[clear].max() < 0.05


def test_a_spline_reports_its_leave_one_out_error():
    scan(numbered())
    result = run("rectify scan.tif out.tif --model tps --pixel-size 20")
    assert result.stdout.endswith("pixels of 20 x 20 m\n")
    assert f"left out by {geotag.assess(BENT, 'tps').leave_one_out_rmse:.3g} m" in result.stderr


def test_tps_agrees_with_gdal(program):
    scan(numbered())
    pixels = np.random.default_rng(0).uniform(0, (WIDTH, HEIGHT), (50, 2))
    lines = "".join(f"{col} {row}\n" for col, row in pixels)
    command = [program("gdaltransform"), "-tps", "-output_xy", "scan.tif"]
    theirs = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    model = geotag.fit(BENT, "tps")
    ours = model.forward(*pixels.T)
    assert np.transpose(ours) == pytest.approx(np.loadtxt(theirs.splitlines()), abs=1e-5)
    assert np.transpose(model.inverse(*ours)) == pytest.approx(pixels, abs=1e-6)


@pytest.mark.parametrize("model", ["projective", "tps"])
def test_leave_one_out_is_the_miss_of_a_fit_to_the_others(model):
    for index, point in enumerate(geotag.assess(BENT, model).points):
        others = geotag.fit(BENT[:index] + BENT[index + 1 :], model)
        miss = np.hypot(*np.subtract(others.forward(*point[1:3]), point[3:5]))
        assert point.leave_one_out == pytest.approx(miss, rel=1e-6 if model == "tps" else 0.2)


def test_named_points_a_crs_and_a_better_model():
    tifffile.imwrite("scan.tif", numbered())
    rows = [f"P{n},{c},{r},{x},{y}" for n, (c, r, x, y) in enumerate(BENT)]
    Path("p.csv").write_text("\n".join(["name,col,row,x,y", *rows, "mill,99,99,500900,4000000"]))
    assert (
        "point mill is the likely blunder"
        in run("fit scan.tif --points p.csv --model poly2").stderr
    )
    line = "rectify scan.tif out.tif --points p.csv --crs EPSG:25833 --force --exclude"
    assert "no point barn" in refused(line, "barn")
    for point in ("mill", 10):
        said = run(line, point).stderr
        assert "left out point mill" in said
        assert "use --model poly2" in said
    assert gdal_view("out.tif")[1].to_epsg() == 25833
    assert "does not reproject" in refused("rectify out.tif new.tif --crs EPSG:4326")


@pytest.mark.slow
@pytest.mark.parametrize(("count", "noise"), [(10, 8), (300, 0.6)])
def test_spline_positions_are_within_a_hundredth_of_a_pixel(count, noise):
    rng = np.random.default_rng(count)
    pixels = rng.uniform(0, (WIDTH, HEIGHT), (count, 2))
    places = np.transpose(geotag.fit(BENT, "poly2").forward(*pixels.T))
    points = np.hstack([pixels, places + rng.normal(0, noise, (count, 2))]).tolist()
    scan(np.mgrid[:HEIGHT, :WIDTH] + 0.5, points, planarconfig="separate")
    rows, cols = rectified("--model tps --resampling bilinear").filled(np.nan)[:, ::3, ::3]
    clear = (cols > 1) & (cols < WIDTH - 1) & (rows > 1) & (rows < HEIGHT - 1)
    assert clear.sum() > 0.95 * WIDTH * HEIGHT / 9
    transform, (down, across) = geotag.read("out.tif").transform, np.nonzero(clear)
    landed = ~transform * geotag.fit(points, "tps").forward(cols[clear], rows[clear])
    assert np.hypot(landed[0] - 3 * across - 0.5, landed[1] - 3 * down - 0.5).max() < 0.01


def test_points_in_degrees_are_converted_or_warned_of():
    tifffile.imwrite("scan.tif", numbered()[:50, :70])
    to_degrees = Transformer.from_crs(32633, 4326, always_xy=True).transform
    rows = [(c, r, *to_degrees(5e5 + 2 * c, 4e6 - 2 * r)) for c in (0, 70) for r in (0, 50)]
    Path("p.csv").write_text("col,row,x,y\n" + "".join("{},{},{},{}\n".format(*n) for n in rows))
    line = "rectify scan.tif out.tif --points p.csv --crs EPSG:32633 --force"
    assert "--points-crs" in run(line).stderr
    run(f"{line} --points-crs EPSG:4326 --pixel-size 4")
    assert gdal_view("out.tif")[0] == pytest.approx((5e5, 4, 0, 4e6, 0, -4), abs=1e-4)
    assert geotag.rectify("out.tif", "coarse.tif", pixel_size=np.float32(8)).ref.transform.a == 8
    assert "needs control points" in refused("rectify out.tif new.tif --points-crs EPSG:4326")
