"""`adjust`: moves an image from where it is."""

from dataclasses import dataclass
from typing import Literal

from geotag.errors import InvalidValueError
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference, Pivot
from geotag.operations.base import Move


@dataclass(frozen=True, kw_only=True)
class Adjust(Move):
    """Scales and rotates about a pivot, then translates, shifts and flips, in that order."""

    scale: float | None = None
    rotate: float | None = None
    about: Pivot = "center"
    translate: Point | None = None
    shift_pixels: Point | None = None
    flip: Literal["x", "y"] | None = None

    def __post_init__(self) -> None:
        if {self.scale, self.rotate, self.flip} == {None} and not (
            self.translate or self.shift_pixels
        ):
            raise InvalidValueError("there is nothing to adjust; see geotag adjust --help")

    def moved(self, ref: Georeference) -> Georeference:
        ref.require_placement()
        if self.flip and not ref.width:
            if self.about == "corner":
                raise InvalidValueError(
                    "the image's size is unknown, so give its centre: --about X,Y"
                )
            # The pivot stands for the centre only until the image moves, so the flip goes first.
            return self._moved(ref.flipped(self.flip, about=self.about), flipped=self.flip)
        ref = self._moved(ref)
        return ref.flipped(self.flip) if self.flip else ref

    def _moved(self, ref: Georeference, flipped: str | None = None) -> Georeference:
        if self.scale is not None:
            ref = ref.scaled(self.scale, about=self.about)
        if self.rotate is not None:
            ref = ref.rotated(self.rotate, about=self.about)
        if self.translate is not None:
            ref = ref.translated(*self.translate)
        if self.shift_pixels is not None:
            cols, rows = self.shift_pixels
            ref = ref.shifted(-cols if flipped == "x" else cols, -rows if flipped == "y" else rows)
        return ref
