"""The frame in which two georeferenced images are compared."""

import math

import numpy as np
from affine import Affine

from geotag.errors import FitError, PlacementError
from geotag.fitting.consensus import Motion
from geotag.fitting.mapping import Complexes
from geotag.model import geometry
from geotag.model.georeference import Georeference
from geotag.model.ground import place_of

NO_OVERLAP = "the image does not overlap the reference; --anywhere searches all of the reference"


def pixel_sides(ref: Georeference) -> tuple[float, float]:
    """Return a pixel's width and height on the ground, as shares of the longer of the two."""
    t, place = ref.require_transform(), place_of(ref)
    in_degrees = place and ref.crs and ref.crs.unit and ref.crs.unit.kind == "angle"
    squeeze = max(0.05, math.cos(math.radians(place[1]))) if place and in_degrees else 1
    width, height = math.hypot(t.a * squeeze, t.d), math.hypot(t.b * squeeze, t.e)
    return width / max(width, height), height / max(width, height)


def stretched(at: Complexes, across: float, down: float) -> Complexes:
    """Return the points with their columns and their rows each multiplied by a factor."""
    return np.asarray(at.real * across + 1j * at.imag * down, complex)


class Frame:
    """The image's own axes, in square units as large as a pixel of the coarser image.

    One unit is `across` columns or `down` rows of the image, and `reference_pixels` of the
    reference. `size` is the image's size in units.
    """

    def __init__(self, image: Georeference, reference: Georeference) -> None:
        self._image, self._reference = image, reference
        self.across, self.down = (1 / side for side in pixel_sides(image))
        if (image.crs is None) != (reference.crs is None):
            which = "the reference" if image.crs else "the image"
            raise PlacementError(f"{which} has no CRS; give it one with geotag set --crs")
        self._systems = None
        if image.crs and reference.crs and not image.crs.same_place_as(reference.crs):
            self._systems = image.crs.lonlat(), reference.crs.lonlat()
        start, *ends = self.to_reference(self.size / 2 + np.array([0, 1, 1j]))
        self.reference_pixels = float(min(abs(end - start) for end in ends))
        if not 1e-9 < self.reference_pixels < 1e9:
            raise FitError(NO_OVERLAP)
        growth = max(1.0, 1 / self.reference_pixels)
        self.across, self.down = self.across * growth, self.down * growth
        self.reference_pixels *= growth

    @property
    def size(self) -> complex:
        return complex(self._image.width / self.across, self._image.height / self.down)

    def to_image(self, at: Complexes) -> Complexes:
        return stretched(at, self.across, self.down)

    def to_reference(self, at: Complexes) -> Complexes:
        ours, theirs = self._image.require_transform(), self._reference.require_transform()
        pixels = self.to_image(at).ravel().tolist()
        points = [geometry.to_map(ours, each.real, each.imag) for each in pixels]
        if self._systems:
            points = self._systems[1].to_map(self._systems[0].from_map(points))
        found = [complex(*geometry.to_pixel(theirs, *each)) for each in points]
        return np.array(found, complex).reshape(at.shape)

    def moved(self, motion: Motion) -> Affine:
        """Return the image's transform after a motion in this frame."""
        a, b, c, d, e, f = motion.terms
        aspect = self.across / self.down
        in_pixels = a, b * aspect, c * self.across, d / aspect, e, f * self.down
        return chained(self._image.require_transform(), in_pixels)


def chained(transform: Affine, first: tuple[float, ...]) -> Affine:
    """Return the transform that applies the six terms `first`, and then `transform`."""
    t, (a, b, c, d, e, f) = transform, first
    x, y = geometry.to_map(t, c, f)
    return geometry.build(
        t.a * a + t.b * d, t.a * b + t.b * e, x, t.d * a + t.e * d, t.d * b + t.e * e, y
    )
