"""Any part of an image at any zoom, in time and memory that do not grow with the image."""

import math
import threading
from contextlib import ExitStack

import cv2
import numpy as np

from geotag.errors import GeotagError, naming
from geotag.pixels.picture import Level, Picture
from geotag.pixels.raster import Pixels
from geotag.pixels.thumbnail import Shading, encode_png, sample, shown_bands

TILE = 256
_SAMPLE_SIDE, _OVERVIEW_SIDE = 768, 4096
# A finer tile is cut from the file, unless each of its pixels would need more than 16 x 16 there.
_MOST_REDUCTION = 16
_AVERAGED = 4  # at most so many rows and columns are averaged into one pixel
_PIECE_PIXELS = 2**22


class Pyramid:
    """An image at every power-of-two `step`, the number of its pixels to one shown pixel.

    Close views are cut from the file on demand. Far views come from one overview in memory. That
    starts as a quick sample of the file, and a thread then makes it exact, from the top down.
    Pixels are RGBA with premultiplied alpha, so that averaging leaves no dark edge.
    """

    def __init__(self, stack: ExitStack, path: str, positions: list[int]) -> None:
        with naming(path):
            self._picture = picture = Picture(stack, path, positions)
            values = sample(picture, _SAMPLE_SIDE)
        self.width, self.height = picture.width, picture.height
        self._shading, self._bands = Shading(picture, values), shown_bands(picture)
        self._step = step_for(max(self.width, self.height) / _OVERVIEW_SIDE, up=True)
        size = (-(-self.width // self._step), -(-self.height // self._step))
        self._overview = cv2.resize(self._rgba(values), size, interpolation=cv2.INTER_LINEAR)
        self._reading = threading.Lock()
        self._closing = threading.Event()
        self.progress = 0.0  # the share of the overview that is exact
        self.trouble: str | None = None
        self._refiner = threading.Thread(target=self._refine, daemon=True)
        self._refiner.start()
        stack.callback(self._refiner.join)
        stack.callback(self._closing.set)

    def region(self, step: int, left: int, top: int, width: int, height: int) -> Pixels:
        """Return a window, given in shown pixels. What lies outside the image is transparent."""
        found = np.zeros((height, width, 4), np.uint8)
        right = min(left + width, -(-self.width // step))
        bottom = min(top + height, -(-self.height // step))
        box = (max(left, 0), max(top, 0), right, bottom)
        if box[0] < right and box[1] < bottom:
            found[box[1] - top : bottom - top, box[0] - left : right - left] = self._cut(step, box)
        return found

    def _cut(self, step: int, box: tuple[int, int, int, int]) -> Pixels:
        level = self._picture.level_for(step)
        if step < self._step and step / min(level.scale) <= _MOST_REDUCTION:
            with self._reading:
                return self._from_file(level, step, box)
        left, top, right, bottom = (edge * step / self._step for edge in box)
        part = self._overview[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]
        return _resized(part, (left % 1, top % 1), (step / self._step,) * 2, box)

    def _from_file(self, level: Level, step: int, box: tuple[int, int, int, int]) -> Pixels:
        across, down = (step / each for each in level.scale)
        left, top = box[0] * across, box[1] * down
        right = min(math.ceil(box[2] * across), level.width)
        bottom = min(math.ceil(box[3] * down), level.height)
        skip = max(1, int(min(across, down)) // _AVERAGED)
        values = level.read(
            (int(top), bottom, int(left), right), self._bands, np.s_[::skip, ::skip]
        )
        start = (left % 1 / skip, top % 1 / skip)
        return _resized(self._rgba(values), start, (across / skip, down / skip), box)

    def _rgba(self, values: Pixels) -> Pixels:
        shades = self._shading(values)
        return shades if shades.shape[2] == 4 else shades.take([0, 0, 0, 1], axis=2)

    def _refine(self) -> None:
        """Read the file once, in pieces that follow its strips or tiles, so none is read twice."""
        level, (height, width, _) = self._picture.level_for(self._step), self._overview.shape
        reduction = self._step / min(level.scale)
        block = level.raster.rows if level.raster.cols < level.width else 1
        rows = max(math.ceil(block / reduction), int(_PIECE_PIXELS / reduction**2 / width), 1)
        cols = max(1, int(_PIECE_PIXELS / reduction**2 / rows))
        try:
            for top in range(0, height, rows):
                for left in range(0, width, cols):
                    if self._closing.is_set():
                        return
                    box = (left, top, min(left + cols, width), min(top + rows, height))
                    piece = self._from_file(level, self._step, box)
                    self._overview[top : box[3], left : box[2]] = piece
                self.progress = top / height
        except GeotagError as error:
            self.trouble = error.reason
        finally:
            self.progress = 1.0


def step_for(pixels: float, *, up: bool = False) -> int:
    """Return the power of two at or below `pixels`, or above it; never less than 1."""
    power = math.log2(max(pixels, 1))
    return 1 << (math.ceil(power) if up else math.floor(power))


def _resized(
    pixels: Pixels,
    start: tuple[float, float],
    ratio: tuple[float, float],
    box: tuple[int, int, int, int],
) -> Pixels:
    """Resample to the size of `box`. Its corner lies at `start`, and its pixel is `ratio` wide.

    A plain resize would stretch the image wherever its size is no multiple of the step.
    """
    size, whole = (box[2] - box[0], box[3] - box[1]), max(1, int(min(ratio)))
    if whole > 1:
        rows, cols = (-side % whole for side in pixels.shape[:2])
        pixels = cv2.copyMakeBorder(pixels, 0, rows, 0, cols, cv2.BORDER_REPLICATE)
        pixels = cv2.resize(pixels, None, fx=1 / whole, fy=1 / whole, interpolation=cv2.INTER_AREA)
    if start == (0, 0) and ratio == (whole, whole) and pixels.shape[1::-1] == size:
        return pixels
    (x, y), (across, down) = np.divide(start, whole), np.divide(ratio, whole)
    matrix = np.array([[across, 0, x + (across - 1) / 2], [0, down, y + (down - 1) / 2]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(
        cv2.warpAffine(pixels, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    )


def as_png(pixels: Pixels) -> bytes:
    """Encode a pyramid's pixels for the browser. Speed matters more than size on loopback."""
    return encode_png(cv2.cvtColor(pixels, cv2.COLOR_mRGBA2RGBA), compression=0)
