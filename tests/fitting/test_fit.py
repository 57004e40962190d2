import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

SIZE = (4000, 3000)
ORDERS = {"affine": 1, "poly2": 2, "poly3": 3}


def sheet(seed=1, count=25, bend=0.03, noise=0.5):
    """Points on a photographed map sheet, at UTM magnitudes."""
    random = np.random.default_rng(seed)
    u, v = random.random((2, count))
    curves = random.normal(0, bend, (2, 5)) @ [u * u, u * v, v * v, u**3, v**3]
    xs, ys = (
        np.array([[500000], [5000000]])
        + 8000 * (np.array([u + 0.2 * v, 0.15 * u - 0.75 * v]) + curves)
        + random.normal(0, noise, (2, count))
    )
    return np.c_[u * SIZE[0], v * SIZE[1], xs, ys].tolist()


@pytest.mark.parametrize("model", ORDERS)
def test_forward_matches_gdaltransform(model, program):
    points, probes = sheet(), np.random.default_rng(2).random((50, 2)) * SIZE
    gcps = [text for point in points for text in ("-gcp", *map(repr, point))]
    command = [program("gdaltransform"), "-order", str(ORDERS[model]), "-output_xy", *gcps]
    lines = "".join(f"{col!r} {row!r}\n" for col, row in probes.tolist())
    theirs = np.loadtxt(
        subprocess.run(
            command, input=lines, capture_output=True, text=True, check=True
        ).stdout.splitlines()
    )
    assert np.abs(np.transpose(geotag.fit(points, model).forward(*probes.T)) - theirs).max() < 1e-5


@given(
    st.integers(0, 10**6),
    st.sampled_from(["similarity", *ORDERS]),
    st.floats(0, 0.3),
    st.booleans(),
)
def test_the_inverse_is_exact_wherever_the_model_does_not_fold(seed, name, bend, knows_size):
    points = sheet(seed, 14, bend)
    assume(not geotag.fit(points, name, size=SIZE).folds)
    model = geotag.fit(points, name, size=SIZE if knows_size else None)
    pixels = np.array(np.meshgrid(np.linspace(0, SIZE[0], 33), np.linspace(0, SIZE[1], 33)))
    assert np.abs(np.array(model.inverse(*model.forward(*pixels))) - pixels).max() < 1e-6


@pytest.mark.slow
@given(st.integers(0, 10**6), st.floats(0, 1))
def test_the_inverse_never_gives_a_wrong_number(seed, bend):
    model = geotag.fit(sheet(seed, 14, bend), "poly3", size=SIZE)
    goals = np.random.default_rng(seed).normal([[504000], [4997000]], 20000, (2, 100))
    miss = np.abs(np.array(model.forward(*model.inverse(*goals))) - goals)
    assert not (miss > 1e-5).any()


def test_scalars_arrays_and_no_solution():
    model = geotag.fit(
        [(c, r, c + 0.05 * c * c, -r) for c in (0, 4, 8) for r in (0, 3, 6)], "poly2"
    )
    assert model.forward(2, 1) == pytest.approx((2.2, -1))
    assert type(model.inverse(2.2, -1)[0]) is float
    cols, _ = model.inverse([[2.2, -5.001, np.nan, -4.8]], -1)
    assert cols == pytest.approx(np.array([[2, np.nan, np.nan, -8]]), nan_ok=True)
    assert model.inverse([], [])[0].shape == (0,)


def test_a_similarity_includes_the_flip():
    transform = geotag.fit([(0, 0, 100, 200), (10, 0, 100, 180)], "similarity").transform
    assert transform.to_gdal() == pytest.approx((100, 0, -2, 200, -2, 0))


@pytest.mark.parametrize("model", ["similarity", *ORDERS])
def test_leave_one_out_is_what_refitting_gives(model):
    points = sheet()
    found = geotag.assess(points, model)
    for index, point in enumerate(points):
        x, y = geotag.fit(points[:index] + points[index + 1 :], model).forward(*point[:2])
        assert found.points[index].leave_one_out == pytest.approx(
            np.hypot(x - point[2], y - point[3])
        )
    assert found.rmse == pytest.approx(np.sqrt(np.mean([p.dx**2 + p.dy**2 for p in found.points])))


def test_the_blunder_is_named_and_models_are_compared():
    points = sheet(bend=0, count=9)
    assert geotag.assess(points).blunder is None
    assert geotag.assess(points).best_model == "affine"
    assert geotag.assess(sheet()).best_model == "poly3"
    points[4][2] += 40
    make("a.tif", t.tiepoints(points), size=(40, 30))
    (report,) = run_json("fit a.tif")
    assert (report["blunder"], len(report["points"])) == (5, 9)
    assert [each["model"] for each in report["comparison"]] == [
        "similarity",
        "affine",
        "projective",
        "poly2",
        "tps",
    ]
    assert "point 5 is the likely blunder" in run("fit a.tif").stderr


TWO_LINES = [(c, r, c, -r) for c in (0, 3, 8) for r in (0, 6)]


@pytest.mark.parametrize(
    ("points", "model", "cause"),
    [
        (TWO_LINES[:2], "affine", "needs 3"),
        (TWO_LINES[:1] * 3, "similarity", "1 distinct"),
        ([*TWO_LINES, (0, 0, 5, 5)], "affine", "points 1 and 7 are duplicates"),
        ([(n, 2 * n, n, n * n) for n in range(5)], "affine", "collinear in the image"),
        ([(n, n * n, n, 2 * n) for n in range(5)], "affine", "collinear on the map"),
        (TWO_LINES, "poly2", "undetermined"),
    ],
)
def test_what_cannot_be_fitted_is_refused(points, model, cause):
    assert cause in refused("fit --model", model, make("a.tif", t.tiepoints(points)))


@pytest.mark.parametrize(
    ("points", "model", "words"),
    [
        (TWO_LINES[:3], "affine", "no spare points"),
        ([(c, r, (c - 6) ** 2, r) for c in (0, 2, 4) for r in (0, 3, 6)], "poly2", "folds"),
        ([(c, r, c, r) for c, r, _, _ in TWO_LINES], "affine", "mirror"),
        (
            [(c, r / 1000, c, -r / 1000) for c, r, _, _ in TWO_LINES],
            "affine",
            "cover the image poorly",
        ),
    ],
)
def test_warnings(points, model, words):
    assert words in run("fit --model", model, make("a.tif", t.tiepoints(points))).stderr


@pytest.mark.parametrize(
    ("geotransform", "form"), [(t.NORTH_UP, "tiepoint-scale"), (t.ROTATED, "matrix")]
)
def test_write_stores_the_simplest_form(geotransform, form):
    c, a, b, f, d, e = geotransform
    rows = [
        f"{col},{row},{c + a * col + b * row},{f + d * col + e * row}"
        for col, row in ((1, 1), (7, 0.5), (2, 5), (6, 6))
    ]
    Path("points.csv").write_text("\n".join(["col,row,x,y", *rows]))
    make("a.tif", t.geokeys(t.UTM_POINT))
    assert "misses no point by more than" in run("fit a.tif --points points.csv --write").stdout
    assert (gdal_view("a.tif")[0], geotag.read("a.tif").form) == (
        pytest.approx(geotransform, abs=1e-8),
        form,
    )
    run("undo")
    assert geotag.read("a.tif").form == "none"


def test_a_polynomial_is_not_written():
    assert "rectify" in refused("fit --model poly2 --write", make("a.tif", t.tiepoints(sheet())))


def test_the_plot_shows_every_point():
    run("fit --plot fit.svg", make("a.tif", t.tiepoints(sheet(count=12))))
    assert all(
        f"<!-- {text}" in Path("fit.svg").read_text()
        for text in ("12 -->", "affine: RMSE", "residual")
    )
    assert "ends in one of" in refused("fit a.tif --plot a.tif")
