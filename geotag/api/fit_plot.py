"""Draws a fit: the points, their residuals and the image's outline on the map."""

import math
import os

import numpy as np

from geotag.errors import InvalidValueError, MissingExtraError
from geotag.files import StrPath, refuse_tiff_output, replacing
from geotag.fitting.assessment import Assessment
from geotag.text.wording import rounded

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_MAX_LABELS = 60
_LONGEST_ARROW = 0.08  # of the picture


def plot_fit(assessment: Assessment, size: tuple[int, int], path: StrPath) -> None:
    path = os.fspath(path)
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _FORMATS:
        raise InvalidValueError(f"a plot's name ends in one of {', '.join(_FORMATS)}", path)
    refuse_tiff_output(path)
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtraError.for_job("--plot", "plot") from None
    figure = Figure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots()
    model, points = assessment.model, assessment.points
    run = np.linspace(0, 1, 65)
    for step in range(9):
        edge = step in (0, 8)
        for cols, rows in ((run, step / 8), (step / 8, run)):
            line = model.forward(cols * size[0], rows * size[1])
            axes.plot(
                *line,
                color="0.2" if edge else "0.85",
                linewidth=1.4 if edge else 0.7,
                zorder=1 + edge,
            )
    axes.plot(*model.forward(0, 0), "s", color="0.2", label="first pixel")
    xs, ys, dxs, dys = np.array([point[3:7] for point in points]).T
    axes.plot(xs, ys, "o", color="tab:blue", markersize=4, label="control point", zorder=4)
    if max(point.residual_pixels for point in points) > 1e-6:
        span = max(axes.dataLim.width, axes.dataLim.height)
        factor = _round_down(_LONGEST_ARROW * span / np.hypot(dxs, dys).max())
        axes.quiver(
            *(xs, ys, dxs * factor, dys * factor),
            angles="xy", scale_units="xy", scale=1, width=0.003, color="tab:orange", zorder=3,
        )  # fmt: skip
        axes.plot([], [], color="tab:orange", label=f"residual, drawn {factor:,.0f}x")
    for point in points:
        if point.number == assessment.blunder:
            ring = {"markersize": 14, "fillstyle": "none", "color": "tab:red"}
            axes.plot(point.x, point.y, "o", label="likely blunder")[0].set(**ring)
        if len(points) <= _MAX_LABELS or point.number == assessment.blunder:
            label = assessment.label_of(point.number)
            axes.annotate(label, point[3:5], (6, 6), textcoords="offset points", parse_math=False)
    axes.set_title(
        f"{model.name}: RMSE {rounded(assessment.rmse)} map units, "
        f"{rounded(assessment.rmse_pixels)} pixels"
    )
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(_LONGEST_ARROW)
    axes.ticklabel_format(useOffset=False, style="plain")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=110)


def _round_down(factor: float) -> float:
    power = 10 ** math.floor(math.log10(max(factor, 1)))
    return float(max(step * power for step in (1, 2, 5) if step * power <= max(factor, 1)))
