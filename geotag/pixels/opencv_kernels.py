"""Blends pixels with OpenCV for speed, and leaves to numpy the pixels that it would get wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

import cv2
import numpy as np

from geotag.fitting.mapping import Floats
from geotag.pixels.kernels import Resampling, Window
from geotag.pixels.raster import Pixels

# Its positions are 32-bit floats, and it blends other types in too few bits or not at all.
_MAX_SIDE, _MAX_BYTES, _MAX_BANDS = 8192, 64, 4
_BLENDS = {
    "bilinear": (cv2.INTER_LINEAR, 3, ("uint8", "uint16", "float32")),
    "cubic": (cv2.INTER_CUBIC, 5, ("uint8",)),
}
if int(cv2.__version__.split(".")[0]) < 5:
    _BLENDS.clear()  # older versions round each position to 1/32 of a pixel


class FastWindow(Window):
    def pick(self, source: Pixels, cols: Floats, rows: Floats) -> Pixels:
        if not self._suits(cols) or source[0, 0].nbytes > _MAX_BYTES:
            return super().pick(source, cols, rows)
        at = cv2.merge([cols.astype(np.int16), rows.astype(np.int16)])
        as_bytes = source.reshape(*source.shape[:2], -1).view(np.uint8)
        found: Pixels = cv2.remap(as_bytes, at, None, cv2.INTER_NEAREST)
        return (
            found.reshape(*cols.shape, -1).view(source.dtype).reshape(cols.shape + source.shape[2:])
        )

    def sample(self, resampling: Resampling, cols: Floats, rows: Floats) -> Pixels:
        method, reach, types = _BLENDS.get(resampling, (0, 0, ()))
        if self.pixels.dtype.name not in types or not self._suits(cols):
            return super().sample(resampling, cols, rows)
        xs, ys = (np.subtract(each, 0.5, dtype=np.float32) for each in (cols, rows))
        parts = [
            cv2.remap(
                self.pixels[..., band : band + _MAX_BANDS],
                xs,
                ys,
                method,
                None,
                cv2.BORDER_REPLICATE,
            ).reshape(*cols.shape, -1)
            for band in range(0, self.pixels.shape[2], _MAX_BANDS)
        ]
        found: Pixels = parts[0] if len(parts) == 1 else np.concatenate(parts, -1)
        self._mend_gaps(found, resampling, reach, cols, rows)
        return found

    def _suits(self, cols: Floats) -> bool:
        return cols.ndim == 2 and max(self.pixels.shape[:2]) <= _MAX_SIDE

    def _mend_gaps(
        self, found: Pixels, resampling: Resampling, reach: int, cols: Floats, rows: Floats
    ) -> None:
        """Redo with numpy the pixels that an empty one may have leaked into."""
        void = np.zeros(self.pixels.shape[:2], bool) if self.valid is None else ~self.valid
        gap, doubtful = void.copy(), np.zeros(cols.shape, bool)
        if self.pixels.dtype.kind == "f":
            gap |= _in_any_band(~np.isfinite(self.pixels))
        if self.nodata is not None:
            has_data = self.is_data(self.pixels)
            gap |= _in_any_band(~has_data)
            void |= ~_in_any_band(has_data)
            doubtful = _in_any_band(~self.is_data(found))
        if gap.any():
            near = cv2.dilate(gap.view(np.uint8), np.ones((reach, reach), np.uint8))
            is_void = self.pick(void, cols, rows)
            np.copyto(found, self.pick(self.pixels, cols, rows), where=is_void[..., None])
            doubtful = (doubtful | self.pick(near.view(bool), cols, rows)) & ~is_void
        if doubtful.any():
            found[doubtful] = super().sample(resampling, cols[doubtful], rows[doubtful])


def _in_any_band(flags: Pixels) -> Pixels:
    """Return `flags.any(axis=-1)`, which numpy does slowly along a short axis."""
    return np.asarray(reduce(np.logical_or, np.moveaxis(flags, -1, 0)))


@contextmanager
def single_threaded() -> Iterator[None]:
    """Turn OpenCV's own threads off, since each tile already has one."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(before)
