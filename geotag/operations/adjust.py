"""`adjust`: moves an image from where it is."""

from dataclasses import dataclass
from typing import Literal

from geotag.errors import InvalidValueError
from geotag.model.conversion import as_float, as_point
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference, Pivot
from geotag.operations.base import Move


@dataclass(frozen=True, kw_only=True)
class Adjust(Move):
    """The operation of `adjust`: move an image from where it is.

    It takes the arguments of `adjust`, and applies them in this order: `scale` and `rotate`, then
    `translate`, `shift_pixels` and `flip`.
    """

    scale: float | None = None
    rotate: float | None = None
    about: Pivot = "center"
    translate: Point | None = None
    shift_pixels: Point | None = None
    flip: Literal["x", "y"] | None = None

    def __post_init__(self) -> None:
        for name in ("scale", "rotate", "translate", "shift_pixels", "about"):
            value = getattr(self, name)
            if value is not None and not (name == "about" and isinstance(value, str)):
                convert = as_float if name in ("scale", "rotate") else as_point
                object.__setattr__(self, name, convert(value, name))
        if {self.scale, self.rotate, self.translate, self.shift_pixels, self.flip} == {None}:
            raise InvalidValueError(
                "there is nothing to adjust; give --translate, --shift-pixels, --rotate, --scale "
                "or --flip"
            )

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
