"""`align`: moves an image onto a reference, by what their pixels show."""

from __future__ import annotations

import cmath
import math
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from geotag.access.reading import open_image
from geotag.access.urls import is_url
from geotag.crs.value import same_keys
from geotag.errors import (
    FitError,
    InvalidValueError,
    MissingExtraError,
    PlacementError,
    naming,
)
from geotag.files import StrPath
from geotag.fitting.consensus import MODELS, Model, richest_model
from geotag.fitting.mapping import Complexes, grid
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.pixels.frame import Frame
from geotag.pixels.pages import chain_positions
from geotag.pixels.picture import Picture
from geotag.sidecars.agreement import as_gdal_shows
from geotag.sidecars.beside import sidecars_of
from geotag.tiff.source import FileSource

if TYPE_CHECKING:
    from geotag.pixels.grey import Grey
    from geotag.pixels.matching import Match

_USUAL_REACH = 0.28  # of the image's longer side: a quarter, with room to see the peak
_NOISE_PIXELS, _MOST_BEND_PIXELS = 0.02, 1.75
_MOST_ERROR_PIXELS = {"similarity": 0.75, "affine": 1.25}
# What each model corrects, and how many pixels at a corner make that necessary.
_FAULTS = {"similarity": ("turned or scaled", 0.75), "affine": ("stretched", 1.5)}


class _Measurement(NamedTuple):
    """The new georeferencing, and what supports it. A move below `noise_pixels` is not made."""

    moved: Georeference
    match: Match
    scatter: float
    remark: str
    noise_pixels: float


@dataclass
class Align(Operation):
    """The edit that moves an image onto a reference image, by matching their pixels.

    Args:
        to: The reference: a local image that lies in the right place. It is read anew for
            each image.
        model: The most that may change. "shift" moves the image, "similarity" also turns and
            scales it, and "affine" also stretches it. The default is "shift", or with
            `anywhere` the simplest that fits.
        max_shift: The largest offset to look for, in the image's pixels. The default is a
            little over a quarter of its longer side.
        band: The band to compare, from 1. It is the reference's band too, if the two have as
            many. The default is the mean of all bands.
        anywhere: Search all of the reference, at any rotation and scale, wherever the tags put
            the image. This is implied for an image that has no position.
        progress: Called often during the work, with a line of text that says how far it is.

    Raises:
        InvalidValueError: An argument is out of range, or the reference is a URL.
        PlacementError: The reference has no transform, or programs disagree on where it lies.
        MissingExtraError: The extra `pixels` is not installed.
    """

    to: StrPath
    model: Literal["shift", "similarity", "affine"] | None = None
    max_shift: float | None = None
    band: int | None = None
    anywhere: bool = False
    progress: Callable[[str], None] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.model not in (None, *MODELS):
            raise InvalidValueError(f"--model is shift, similarity or affine, not {self.model!r}")
        if not (self.max_shift is None or 0 < self.max_shift < math.inf):
            raise InvalidValueError("--max-shift must be a positive number of pixels")
        if self.anywhere and self.max_shift:
            raise InvalidValueError(
                "--anywhere searches the whole reference; leave out --max-shift"
            )
        if find_spec("cv2") is None:
            raise MissingExtraError.for_job("align", "pixels")
        if is_url(name := os.fspath(self.to)):
            raise InvalidValueError("align needs a local reference; download it first")
        _read_reference(name)  # so that a bad reference stops a batch before it starts
        self.to = os.path.abspath(name)

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with the measured position.

        Raises:
            FitError: The pixels give no sure answer.
        """
        positions, reference = _read_reference(os.fspath(self.to))
        if os.path.samefile(context.location, self.to):
            context.warnings.append("this is the reference, which stays where it is")
            return page
        with ExitStack() as stack:
            ours = Picture(stack, context.location, chain_positions(context.image, page.number))
            theirs = Picture(stack, os.fspath(self.to), positions)
            greys = self._greys(ours, theirs, context.name)
            measure = self._nearby if page.ref.is_placed and not self.anywhere else self._anywhere
            moved, match, scatter, remark, noise = measure(page.ref, reference, *greys)
        context.measures |= {
            "windows": match.windows,
            "agreeing": len(match.at),
            "scatter_pixels": scatter,
        }
        if _is_bent(match):
            context.warnings.append(f"{_describe_bend(match)}; control points can correct that")
        if match.step > 1:
            context.warnings.append(
                f"the images have no detail in common finer than about {match.step:.0f} pixels, "
                "so the position is less precise than usual"
            )
        if _is_within(page.ref, moved, noise):
            return page
        context.remarks += [
            remark,
            f"{len(match.at)} of {match.windows} windows agree, with a scatter of "
            f"{scatter:.2f} pixels",
        ]
        return page.with_ref(moved)

    def _greys(self, ours: Picture, theirs: Picture, name: str) -> tuple[Grey, Grey]:
        from geotag.pixels.grey import Grey

        if self.band is not None and not 1 <= self.band <= ours.bands:
            raise InvalidValueError(f"the image has no band {self.band}; it has 1 to {ours.bands}")

        def report(task: str, share: float) -> None:
            if self.progress:
                self.progress(f"{name}: {task}, {share:.0%}")

        def grey(picture: Picture, role: str) -> Grey:
            one = self.band and picture.bands == ours.bands and [self.band - 1]
            return Grey(picture, one or list(range(picture.bands)), role, report)

        return grey(ours, "the image"), grey(theirs, "the reference")

    def _nearby(
        self, image: Georeference, reference: Georeference, ours: Grey, theirs: Grey
    ) -> _Measurement:
        from geotag.pixels.matching import DisagreementError, Matcher

        frame, model = Frame(image, reference), self.model or "shift"
        reach = _USUAL_REACH * max(frame.size.real, frame.size.imag)
        reach = self.max_shift / min(frame.across, frame.down) if self.max_shift else reach
        try:
            match = Matcher(ours, theirs, frame).search(reach)
        except DisagreementError as error:
            raise FitError(
                f"{error.reason}. If the image is far off, turned or scaled, use --anywhere; if it "
                "is nearly in place, a small --max-shift helps. Otherwise try another --band or a "
                "reference of a closer date, or pick control points with geotag place"
            ) from None
        corners = grid(0, frame.size, 1)
        _require_model_fits(match, model, corners)
        motion, middle = match.fit(model), np.array([frame.size / 2])
        shift = complex(frame.to_image(motion(middle) - middle)[0])
        if self.max_shift and abs(shift) > self.max_shift:
            raise FitError(
                f"the image lies {abs(shift):,.1f} pixels off, which is over --max-shift"
            )
        remark = f"a shift of {shift.real:+,.2f} columns and {shift.imag:+,.2f} rows"
        if model != "shift":
            turn = math.degrees(cmath.phase(motion.factor))
            remark += f", a turn of {turn:.3f}° and a scale of {abs(motion.factor):.5f}"
        noise = max(_NOISE_PIXELS, match.uncertainty(model, corners)) * frame.across
        moved = image.with_transform(frame.moved(motion))
        return _Measurement(moved, match, match.scatter(motion), remark, noise)

    def _anywhere(
        self, image: Georeference, reference: Georeference, ours: Grey, theirs: Grey
    ) -> _Measurement:
        from geotag.pixels.anywhere import find_anywhere, tidiest_placement

        if image.crs and not reference.crs:
            raise PlacementError("the reference has no CRS; give it one with geotag set --crs")
        found = find_anywhere(ours, theirs, reference)
        frame, match = found
        if _is_bent(match) and not self.model:
            raise FitError(
                f"{_describe_bend(match)}. Pick control points with geotag place, or accept the "
                "closest transform with --model affine"
            )
        for model in ("similarity", richest_model(match.at)):
            _require_precision(match, model, grid(0, frame.size, 1))
        moved = tidiest_placement(found, image, reference, self.model or "affine")
        if moved is None:
            raise FitError(
                f"the image was found, but a {self.model} cannot put it there; leave out --model"
            )
        remark = "found by a search of the whole reference"
        return _Measurement(moved, match, match.scatter(match.fit()), remark, _NOISE_PIXELS)


def _is_bent(match: Match) -> bool:
    return match.bend > _MOST_BEND_PIXELS * match.step


def _describe_bend(match: Match) -> str:
    return (
        "the image is bent against the reference, so any transform leaves a part of it about "
        f"{match.bend:.0f} pixels off"
    )


def _require_precision(match: Match, model: Model, corners: Complexes) -> None:
    if (error := match.uncertainty(model, corners)) > _MOST_ERROR_PIXELS[model] * min(
        match.step, 2
    ):
        raise FitError(
            f"the {len(match.at)} windows that agree cover too little of the image, so a corner "
            f"could be {error:,.1f} pixels off. If the pixel size and rotation are right, place "
            "the image roughly and use --model shift"
        )


def _require_model_fits(match: Match, model: Model, corners: Complexes) -> None:
    """Refuse a model that the windows cannot fix, or that would leave a corner out of place."""
    fitted = match.fit(model)(corners)
    for richer in MODELS[MODELS.index(richest_model(match.at)) : MODELS.index(model) : -1]:
        simpler = match.fit(MODELS[MODELS.index(richer) - 1])(corners)
        best = match.fit(richer)(corners)
        fault, least = _FAULTS[richer]
        if np.abs(best - simpler).max() > max(
            least * match.step, 1.5 * match.uncertainty(richer, corners)
        ):
            raise FitError(
                f"the image is also {fault}, so a {model} would leave a corner "
                f"{np.abs(best - fitted).max():,.1f} pixels off; use --model {richer}"
            )
    if model != "shift":
        _require_precision(match, model, corners)


def _is_within(old: Georeference, new: Georeference, pixels: float) -> bool:
    """Return whether a move is too small to measure, so that a repeat changes nothing."""
    shift = (
        old.transform and not old.doubt and same_keys(old.crs, new.crs) and old.map_shift_to(new)
    )
    return bool(shift and shift.pixels <= pixels)


def _read_reference(path: str) -> tuple[list[int], Georeference]:
    """Return which of the file's directories hold its pixels, and where it lies."""
    with naming(path), closing(FileSource.open(path)) as file:
        image = open_image(path, file)
        page = image.readable_page(0)
        ref, shown = page.ref, as_gdal_shows(page, image.sidecars(path, sidecars_of(path), page))
        ref = replace(ref if ref.is_placed else shown, crs=ref.crs or shown.crs)
        ref.require_transform()
        shift = ref.shift_to(shown)
        if shift and (shift.pixels > 0.01 or (shift.ground_metres or 0) > 0.01):
            raise PlacementError(
                "programs disagree on where the reference lies; geotag validate says why"
            )
        return chain_positions(image, 0), ref
