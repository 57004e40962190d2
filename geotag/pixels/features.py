"""Guesses where an image lies in a reference, at any rotation and scale, from SIFT features.

A guess is only a starting point: the window matcher must confirm it.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from geotag.fitting.consensus import Motion, least_squares, richest_model
from geotag.fitting.mapping import Complexes
from geotag.pixels.frame import stretched
from geotag.pixels.grey import Grey
from geotag.pixels.raster import Pixels

_TILE_SIDE, _TILE_OVERLAP = 1100, 100
_IMAGE_FEATURES, _TILE_FEATURES, _MATCHES = 3000, 10000, 1500
_CONTRAST_RADIUS, _LEAST_CONTRAST, _LEAST_CLEARANCE = 16, 0.02, 2.5
_POSE_TOLERANCE, _PLACE_TOLERANCE = 0.35, 3.0
_LEAST_SUPPORT, _GUESSES_PER_TILE = 4, 3


class Features(NamedTuple):
    """Where each feature is, its size and direction as one complex number, and its descriptor."""

    at: Complexes
    poses: Complexes
    descriptors: Pixels

    def inverted(self) -> "Features":
        """Return the features of the negative: plants are dark in red, but bright in infrared."""
        return Features(self.at, -self.poses, self.descriptors[:, ::-1, ::-1])

    def mirrored(self) -> "Features":
        """Return the features of the image with its rows reversed."""
        descriptors = self.descriptors[:, ::-1, :, -np.arange(8)]
        return Features(self.at.conjugate(), self.poses.conjugate(), descriptors)


class Guess(NamedTuple):
    """A motion from the image's pixels to the reference's, and how many features support it."""

    support: int
    motion: Motion


class View:
    """An image, reduced so that one of the view's pixels is `across` x `down` of its own."""

    def __init__(self, grey: Grey, across: float, down: float) -> None:
        self._grey = grey
        self._level, self._factor = grey.level_for(min(across, down))
        self._steps = across, down
        self.width, self.height = grey.width / across, grey.height / down

    def to_pixels(self, at: Complexes) -> Complexes:
        return stretched(at, *self._steps)

    def tiles(self) -> list[tuple[range, range]]:
        """Return overlapping windows that cover the view, as rows and columns of its level."""
        spans = []
        for side, pixels in ((self.height, self._level.height), (self.width, self._level.width)):
            count = max(1, math.ceil((side - _TILE_OVERLAP) / (_TILE_SIDE - _TILE_OVERLAP)))
            scale, pitch = pixels // self._factor / side, (side - _TILE_OVERLAP) / count
            ends = ((n * pitch, (n + 1) * pitch + _TILE_OVERLAP) for n in range(count))
            spans.append([range(round(start * scale), round(end * scale)) for start, end in ends])
        return list(itertools.product(spans[0], spans[1]))

    def features(self, rows: range, cols: range, most: int) -> Features:
        """Return the strongest features of one tile, in the view's pixels."""
        across, down = (
            self._factor * scale / step
            for scale, step in zip(self._level.scale, self._steps, strict=True)
        )
        size = round(len(cols) * across), round(len(rows) * down)
        descriptors = None
        if min(*size, len(rows), len(cols)) >= 16:
            values = self._grey.read(self._level, self._factor, rows, cols)
            values = cv2.resize(values, size, interpolation=cv2.INTER_LINEAR)
            sift = cv2.SIFT.create(most, 3, _LEAST_CONTRAST, 10, 1.6, True)
            points, descriptors = sift.detectAndCompute(*_even_contrast(values))
        if descriptors is None:
            nothing = np.zeros(0, complex)
            return Features(nothing, nothing, np.zeros((0, 4, 4, 8), np.float32))
        at = np.array([complex(*each.pt) for each in points]) + (0.5 + 0.5j)
        clearance = _distance_to_gaps(values)[at.imag.astype(int), at.real.astype(int)]
        at = stretched(at, len(cols) / size[0], len(rows) / size[1]) + cols.start + 1j * rows.start
        poses = np.array([each.size * np.exp(1j * math.radians(each.angle)) for each in points])
        # RootSIFT: these have length 1, and their products compare histograms better.
        roots = np.sqrt(descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1))
        # A feature beside a gap describes the gap's outline, and not the ground.
        kept = clearance > _LEAST_CLEARANCE * np.abs(poses)
        return Features(
            stretched(at[kept], across, down), poses[kept], roots[kept].reshape(-1, 4, 4, 8)
        )


def _distance_to_gaps(values: Pixels) -> Pixels:
    """Return each pixel's distance from the nearest empty area. Specks do not count."""
    there = cv2.morphologyEx(np.isfinite(values).view(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 5)))
    return np.asarray(cv2.distanceTransform(there, cv2.DIST_L2, 3))


def _even_contrast(values: Pixels) -> tuple[Pixels, Pixels]:
    """Return bytes with the same contrast everywhere, and the mask of those that hold data.

    Otherwise clouds, snow or a coast would take all of the range, and all of the features.
    """
    there = np.isfinite(values)
    if not there.any():
        return there.view(np.uint8), there.view(np.uint8)
    weight = cv2.GaussianBlur(there.astype(np.float32), (0, 0), _CONTRAST_RADIUS) + 1e-6

    def local_mean(each: Pixels) -> Pixels:
        return np.asarray(cv2.GaussianBlur(each, (0, 0), _CONTRAST_RADIUS) / weight)

    values = np.where(there, values - np.median(values[there]), np.float32(0))
    detail = (values - local_mean(values)) * there
    spread = local_mean(np.abs(detail))
    shades = 128 + 60 * detail / (spread + 0.3 * spread[there].mean() + 1e-30)
    return np.clip(shades, 0, 255).astype(np.uint8), there.view(np.uint8)


class FeatureSearch:
    """Holds an image's features, and seeks them in views of a reference."""

    def __init__(self, image: Grey) -> None:
        # The image is reduced to about one tile, unless it is a long strip.
        self.step = max(1.0, math.sqrt(image.width * image.height) / (0.8 * _TILE_SIDE))
        self._view = View(image, self.step, self.step)
        tiles = self._view.tiles()
        parts = [self._view.features(*tile, _IMAGE_FEATURES // len(tiles) + 1) for tile in tiles]
        self.features = Features(*map(np.concatenate, zip(*parts, strict=True)))
        self._progress = image.progress

    def guesses(self, view: View) -> list[Guess]:
        """Return the places in this view that the features point to, the likeliest first."""
        found, tiles = [], view.tiles()
        for done, tile in enumerate(tiles):
            self._progress("searching the reference", done / len(tiles))
            theirs = view.features(*tile, _TILE_FEATURES)
            for is_mirrored, is_inverted in itertools.product((False, True), repeat=2):
                ours = self.features.mirrored() if is_mirrored else self.features
                ours = ours.inverted() if is_inverted else ours
                for at, motion in _consistent_groups(ours, theirs):
                    probes = np.array([0, 1, 1j]) * _TILE_SIDE
                    pixels = self._view.to_pixels(probes.conjugate() if is_mirrored else probes)
                    in_pixels = least_squares(pixels, view.to_pixels(motion(probes)), "affine")
                    found.append(Guess(len(at), in_pixels))
        return sorted(found, key=lambda guess: -guess.support)


def _closest(ours: Features, theirs: Features) -> tuple[Pixels, Pixels]:
    """Return the indices of the most distinctive pairs of similar features."""
    flat = [each.descriptors.reshape(-1, 128) for each in (ours, theirs)]
    best, ratios = [], []
    for start in range(0, len(flat[0]), 512):
        likeness = flat[0][start : start + 512] @ flat[1].T
        rows, nearest = np.arange(len(likeness)), likeness.argmax(axis=1)
        first = likeness[rows, nearest]
        likeness[rows, nearest] = 0
        best.append(nearest)
        ratios.append((1.001 - first) / (1.001 - likeness.max(axis=1)))
    chosen = np.argsort(np.concatenate(ratios), kind="stable")
    partners = np.concatenate(best)[chosen]
    # SIFT repeats a feature that has two directions, and one spot must have one vote.
    once = np.sort(np.unique(np.round(theirs.at[partners]), return_index=True)[1])[:_MATCHES]
    return chosen[once], partners[once]


def _consistent_groups(ours: Features, theirs: Features) -> Iterator[tuple[Complexes, Motion]]:
    """Yield groups of matched features that one motion explains, each with that motion.

    Between dates or sensors, 99 of 100 matches may be wrong, which is too many for RANSAC alone.
    But each match also gives a turn and a scale, and two right ones lie as those predict.
    """
    if min(len(ours.at), len(theirs.at)) < _LEAST_SUPPORT:
        return
    first, second = _closest(ours, theirs)
    at, goals = ours.at[first], theirs.at[second]
    factors = theirs.poses[second] / ours.poses[first]
    here, there, turns = (each.astype(np.complex64) for each in (at, goals, factors))
    apart = there - there[:, None]
    fits = np.abs(turns[:, None] * (here - here[:, None]) - apart) < _POSE_TOLERANCE * np.abs(apart)
    fits &= fits.T
    for _ in range(_GUESSES_PER_TILE):
        seed = fits.sum(axis=1).argmax()
        group = np.append(np.flatnonzero(fits[seed]), seed)
        if len(group) < _LEAST_SUPPORT:
            return
        tolerance = _PLACE_TOLERANCE * max(1.0, abs(factors[seed]))
        start, end = (np.stack([each.real, each.imag], 1) for each in (at[group], goals[group]))
        inliers = cv2.estimateAffinePartial2D(start, end, ransacReprojThreshold=tolerance)[1]
        agree = group[inliers.ravel() > 0] if inliers is not None else group[:0]
        for _ in range(3):
            if len(agree) >= _LEAST_SUPPORT:
                motion = least_squares(at[agree], goals[agree], richest_model(at[agree]))
                turned_alike = np.abs(factors - motion.factor) < 0.5 * abs(motion.factor)
                agree = np.flatnonzero(turned_alike & (np.abs(motion(at) - goals) < tolerance))
        if len(agree) >= _LEAST_SUPPORT:
            yield at[agree], motion
        used = np.append(agree, seed)
        fits[used], fits[:, used] = False, False
