"""A model fitted to control points, in the user's own coordinates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from geotag.fitting.mapping import Complexes, Floats, Mapping
from geotag.model.control_points import ControlPoint, without_noise
from geotag.model.geometry import build


class Frame(NamedTuple):
    """Centres and scales coordinates, which a fit at UTM magnitudes needs for its precision."""

    centre: complex
    scale: complex

    def inward(self, first: Floats, second: Floats) -> Complexes:
        scaled = np.empty(first.shape, complex)
        scaled.real = (first - self.centre.real) / self.scale.real
        scaled.imag = (second - self.centre.imag) / self.scale.imag
        return scaled

    def outward(self, at: Complexes) -> tuple[Floats, Floats]:
        centre, scale = self
        return at.real * scale.real + centre.real, at.imag * scale.imag + centre.imag


@dataclass(frozen=True, eq=False)
class Model:
    """A mapping from pixels to the map and back, as `geotag.fit` returns it.

    Its methods give floats for single numbers, and arrays for arrays.

    Attributes:
        name: "similarity", "affine", "projective", "poly2", "poly3" or "tps".
        points: The control points that it was fitted to, without repeats.
        warnings: Reasons to distrust the fit, such as a fold inside the image.
    """

    name: str
    points: tuple[ControlPoint, ...]
    warnings: tuple[str, ...]
    _mapping: Mapping
    _pixels: Frame
    _map: Frame

    def forward(self, cols: ArrayLike, rows: ArrayLike) -> tuple[Any, Any]:
        """Return the map x and y of pixel positions.

        Args:
            cols: Pixels to the right of the image's outer corner.
            rows: Pixels down from the image's outer corner.
        """
        at = self._pixels.inward(*_arrays(cols, rows))
        with np.errstate(all="ignore"):
            return _plain(*self._map.outward(self._mapping(at)))

    def inverse(self, xs: ArrayLike, ys: ArrayLike) -> tuple[Any, Any]:
        """Return the columns and rows that `forward` takes to these map positions.

        Args:
            xs: Eastings or longitudes, in the units of the control points.
            ys: Northings or latitudes.

        Returns:
            The columns and the rows, with NaN where there is no solution.
        """
        goals = self._map.inward(*_arrays(xs, ys))
        at = self._mapping.inverse(goals.ravel()).reshape(goals.shape)
        return _plain(*self._pixels.outward(at))

    def _inverse_from(self, xs: Floats, ys: Floats, cols: Floats, rows: Floats) -> tuple[Any, Any]:
        """As `inverse`, to about 0.001 pixel, starting from guesses of the columns and rows."""
        goals, guesses = self._map.inward(xs, ys), self._pixels.inward(cols, rows)
        last_step = 0.03 / abs(self._pixels.scale.real)
        return self._pixels.outward(self._mapping.inverse_from(goals, guesses, last_step))

    @property
    def folds(self) -> bool:
        """Whether the model doubles back, so that two pixels can share one place.

        It is tested over the whole image, or among the points if `fit` was given no size.
        """
        return self._mapping.folds

    @property
    def is_smooth(self) -> bool:
        """False for a thin-plate spline, whose curvature is infinite at each control point."""
        return self._mapping.is_smooth

    @property
    def transform(self) -> Affine | None:
        """The model as an `Affine`, or None unless it is a similarity or an affine."""
        if not self._mapping.is_affine:
            return None
        return without_noise(self.tangent(), self.points)

    def tangent(self) -> Affine:
        """Return the `Affine` that matches the model at the centre of the control points."""
        at = np.zeros(1, complex)
        value, across, down = (
            complex(v[0]) for v in (self._mapping(at), *self._mapping.slopes(at))
        )
        (centre, scale), size = self._pixels, self._map.scale.real
        across, down = across * size / scale.real, down * size / scale.imag
        origin = self._map.centre + (value * size - across * centre.real - down * centre.imag)
        return build(across.real, down.real, origin.real, across.imag, down.imag, origin.imag)


def _arrays(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    one, other = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    return one, other


def _plain(first: Floats, second: Floats) -> tuple[Any, Any]:
    return (float(first), float(second)) if np.ndim(first) == 0 else (first, second)
