"""Numbers and names as people read them."""

import re

# Slow to compile, and seldom needed.
_UNSAFE = r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e15 else f"{value:.3g}"


def describe_metres(metres: float) -> str:
    return f"{rounded(metres / 1000)} km" if metres >= 1000 else f"{rounded(metres)} m"


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Text with its control codes, and the bytes of a name that is not UTF-8, spelt out."""
    return text if text.isprintable() else re.sub(_UNSAFE, _spelt_out, text)


def _spelt_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    is_raw_byte = 0xDC80 <= code <= 0xDCFF
    return f"\\x{code & 0xFF:02x}" if code < 0x100 or is_raw_byte else f"\\u{code:04x}"
