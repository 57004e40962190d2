"""GDAL's nodata value, which tag 42113 holds as text."""

import math
import re
import struct
from contextlib import suppress
from functools import lru_cache

from geotag.errors import InvalidValueError
from geotag.text.encoding import tidy
from geotag.tiff.fields import Field, FieldType

NONE = "none"


def spelt(value: float) -> str:
    """Return the one text that geotag uses for a number, so that nodata values compare as text."""
    return (
        str(int(value))
        if math.isfinite(value) and value == int(value) and abs(value) < 1e20
        else repr(float(value))
    )


def parse_nodata(value: object) -> str:
    """Return a user's nodata value as text: a number, "nan" or "none"."""
    text = tidy(str(value)).lower()
    if text == NONE:
        return NONE
    try:
        return spelt(int(text) if re.fullmatch(r"[+-]?\d{1,20}", text) else float(text))
    except ValueError:
        raise InvalidValueError(f"nodata is a number, nan or none, not {value!r}") from None


@lru_cache(maxsize=64)
def stored_nodata(field: Field | None) -> str:
    """Return the nodata tag's value in the same spelling, or its text if it is no number."""
    text = field.data.partition(b"\0")[0].decode("latin-1") if field else NONE
    try:
        return parse_nodata(text.replace(",", "."))
    except InvalidValueError:
        return text[:40] or NONE


def same_nodata(first: str, second: str, dtype: str) -> bool:
    """Return whether two values are the same, allowing for rounding in float32."""
    with suppress(ValueError, OverflowError):
        if first != second and dtype == "float32":
            return math.isclose(float(first), float(second), rel_tol=2e-6)
    return first == second


def nodata_field(text: str, dtype: str) -> Field | None:
    """Return the tag for a nodata value, or refuse if pixels of `dtype` cannot hold it."""
    if text == NONE:
        return None
    kind = dtype.rstrip("0123456789")
    bits = int(dtype[len(kind) :]) // (2 if kind in ("cint", "complex") else 1)
    if kind in ("float", "complex"):
        try:
            struct.pack({16: "<e", 32: "<f"}.get(bits, "<d"), float(text))
        except OverflowError:
            raise InvalidValueError(f"{dtype} pixels cannot hold the nodata value {text}") from None
    else:
        low, high = (
            (0, 2**bits - 1) if kind == "uint" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        )
        if not (text.lstrip("-").isdecimal() and low <= int(text) <= high):
            raise InvalidValueError(
                f"{dtype} pixels cannot hold the nodata value {text}, only whole numbers "
                f"from {low} to {high}"
            )
    return Field.of(FieldType.ASCII, text.encode() + b"\0")
