"""`align`: moves an image onto a reference, by what their pixels show."""

import cmath
import math
import os
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Literal

import numpy as np
from affine import Affine

from geotag.access.image import Image
from geotag.access.urls import is_url
from geotag.errors import (
    FitError,
    InvalidValueError,
    MissingExtraError,
    PlacementError,
    naming,
)
from geotag.files import StrPath
from geotag.fitting.mapping import Complexes
from geotag.model import geometry
from geotag.model.georeference import Georeference
from geotag.model.ground import place_of
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.pixels.pages import chain_positions
from geotag.pixels.picture import Picture
from geotag.sidecars.agreement import as_gdal_shows
from geotag.sidecars.beside import sidecars_of
from geotag.tiff.reader import Tiff
from geotag.tiff.source import FileSource

_USUAL_REACH = 0.28  # of the image's longer side: a quarter, with room to see the peak
_NOISE_PIXELS = 0.02


@dataclass
class Align(Operation):
    """`max_shift` is in the image's pixels. Without a `band`, from 1, it takes their mean."""

    to: StrPath
    model: Literal["shift", "similarity"] = "shift"
    max_shift: float | None = None
    band: int | None = None

    def __post_init__(self) -> None:
        if self.model not in ("shift", "similarity"):
            raise InvalidValueError(f"the model is shift or similarity, not {self.model!r}")
        if not (self.max_shift is None or 0 < self.max_shift < math.inf):
            raise InvalidValueError("--max-shift is a positive number of pixels")
        if find_spec("cv2") is None:
            raise MissingExtraError.for_job("align", "pixels")
        name = os.fspath(self.to)
        if is_url(name):
            raise InvalidValueError("align reads a local reference; download it first")
        self.to = os.path.abspath(name)
        with naming(name), closing(FileSource.open(name)) as file:
            image = Image(Tiff(file))
            self._positions, self._reference = chain_positions(image, 0), _placed(image, name)

    def apply(self, page: Page, context: EditContext) -> Page:
        from geotag.pixels.edges import Scene
        from geotag.pixels.matching import Matcher

        if os.path.samefile(context.location, self.to):
            context.warnings.append("this is the reference, which stays where it is")
            return page
        ref, frame = page.ref, _Frame(page.ref, self._reference)
        with ExitStack() as stack:
            ours = Picture(stack, context.location, chain_positions(context.image, page.number))
            theirs = Picture(stack, os.fspath(self.to), self._positions)
            if self.band is not None and not 1 <= self.band <= ours.bands:
                raise InvalidValueError(f"there is no band {self.band}; it has 1 to {ours.bands}")
            bands = [
                [self.band - 1]
                if self.band and each.bands == ours.bands
                else list(range(each.bands))
                for each in (ours, theirs)
            ]
            size = complex(ref.width / frame.across, ref.height / frame.down)
            reach = _USUAL_REACH * max(size.real, size.imag)
            motion, match = Matcher(
                Scene(ours, bands[0], frame.to_image, min(frame.across, frame.down)),
                Scene(theirs, bands[1], frame.to_reference, frame.reference_pixels),
                size,
                self.max_shift / min(frame.across, frame.down) if self.max_shift else reach,
            ).measure(shift_only=self.model == "shift")
        middle = np.array([size / 2])
        shift = complex(frame.to_image(motion(middle) - middle)[0])
        if self.max_shift and abs(shift) > self.max_shift:
            raise FitError(f"it lies {abs(shift):,.1f} pixels off, which is over --max-shift")
        scatter = match.scatter(motion)
        context.measures |= {
            "windows": match.windows,
            "agreeing": len(match.at),
            "scatter_pixels": scatter,
        }
        if self.model == "shift" and abs(motion.offset) < _NOISE_PIXELS:
            return page
        turn = (
            f", a turn of {math.degrees(cmath.phase(motion.factor)):.3f}° and a scale of "
            f"{abs(motion.factor):.5f}"
        )
        context.remarks += [
            f"a shift of {shift.real:+,.2f} columns and {shift.imag:+,.2f} rows"
            + turn * (self.model != "shift"),
            f"{len(match.at)} of {match.windows} windows agree, with a scatter of "
            f"{scatter:.2f} pixels",
        ]
        return page.with_ref(ref.with_transform(frame.moved(motion.factor, motion.offset)))


def _placed(image: Image, path: str) -> Georeference:
    page = image.readable_page(0)
    ref, shown = page.ref, as_gdal_shows(page, image.sidecars(path, sidecars_of(path), page))
    ref = replace(ref if ref.is_placed else shown, crs=ref.crs or shown.crs)
    ref.require_transform()
    if (shift := ref.shift_to(shown)) and (
        shift.pixels > 0.01 or (shift.ground_metres or 0) > 0.01
    ):
        raise PlacementError("programs disagree on where the reference lies; see geotag validate")
    return ref


class _Frame:
    """The image's own axes, in square steps as large as a pixel of the coarser image."""

    def __init__(self, image: Georeference, reference: Georeference) -> None:
        self._transform, self._reference = image.require_transform(), reference
        self._systems = None
        if (image.crs is None) != (reference.crs is None):
            which = "the reference" if image.crs else "it"
            raise PlacementError(f"{which} has no CRS; give it one with geotag set --crs")
        if image.crs and reference.crs and not image.crs.same_place_as(reference.crs):
            self._systems = image.crs.lonlat(), reference.crs.lonlat()
        t, place = self._transform, place_of(image)
        in_degrees = place and image.crs and image.crs.unit and image.crs.unit.kind == "angle"
        squeeze = max(0.05, math.cos(math.radians(place[1]))) if place and in_degrees else 1
        sides = math.hypot(t.a * squeeze, t.d), math.hypot(t.b * squeeze, t.e)
        self.across, self.down = (max(sides) / side for side in sides)
        middle = complex(image.width / self.across, image.height / self.down) / 2
        start, *ends = self.to_reference(middle + np.array([0, 1, 1j]))
        self.reference_pixels = float(min(abs(end - start) for end in ends))
        if not 1e-9 < self.reference_pixels < 1e9:
            raise FitError("it does not overlap the reference; place it roughly first")
        growth = max(1.0, 1 / self.reference_pixels)
        self.across, self.down = self.across * growth, self.down * growth
        self.reference_pixels *= growth

    def to_image(self, at: Complexes) -> Complexes:
        return np.asarray(at.real * self.across + 1j * at.imag * self.down, complex)

    def to_reference(self, at: Complexes) -> Complexes:
        pixels = self.to_image(at).ravel().tolist()
        points = [geometry.to_map(self._transform, each.real, each.imag) for each in pixels]
        if self._systems:
            points = self._systems[1].to_map(self._systems[0].from_map(points))
        theirs = self._reference.require_transform()
        found = [complex(*geometry.to_pixel(theirs, *each)) for each in points]
        return np.array(found, complex).reshape(at.shape)

    def moved(self, factor: complex, offset: complex) -> Affine:
        t, aspect, cos, sin = self._transform, self.across / self.down, factor.real, factor.imag
        x, y = geometry.to_map(t, offset.real * self.across, offset.imag * self.down)
        return geometry.build(
            *(t.a * cos + t.b * sin / aspect, t.b * cos - t.a * sin * aspect, x),
            *(t.d * cos + t.e * sin / aspect, t.e * cos - t.d * sin * aspect, y),
        )
