"""Finds where a patch lies in the scene that it was cut from, by the numbers in its name."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from geotag.access.reading import read_page
from geotag.errors import GeotagError, InvalidValueError
from geotag.files import RASTER_SUFFIXES, TIFF_SUFFIXES

Size = tuple[int, int]
_NUMBERINGS = ({"row", "col"}, {"x", "y"}, {"n"})
_IMAGE_SUFFIXES = frozenset((*TIFF_SUFFIXES, *RASTER_SUFFIXES, ".png", ".jpg", ".jpeg"))
_SAMPLED = 12
_COUNTS_FROM_ONE = (
    "the names in its folder seem to count from 1: none has the number 0, and the last patches "
    "would lie outside the source. --patches counts from 0, so none is placed; rename them first"
)


class _Layout(NamedTuple):
    """How the patches of one folder were cut. `note` is what had to be assumed."""

    stride: Size
    across: int
    note: str | None


class Patches:
    """The options `--patches`, `--stride` and `--across` for one scene."""

    def __init__(
        self, pattern: str, scene: str, size: Size, stride: int | None, across: int | None
    ) -> None:
        self.pattern, self.size, self.stride, self.across = pattern, size, stride, across
        self._stem = os.path.splitext(os.path.basename(scene))[0]
        self._regex = _compiled(pattern, self._stem)
        self._fields = set(self._regex.groupindex)
        self._layouts: dict[str, _Layout | InvalidValueError] = {}
        for flag, value in (("--stride", stride), ("--across", across)):
            if value is not None and value < 1:
                raise InvalidValueError(f"{flag} must be 1 or more, not {value}")
        if across and "n" not in self._fields:
            raise InvalidValueError("--across is for a pattern with {n}")
        if stride and "x" in self._fields:
            raise InvalidValueError("{x} and {y} count pixels, so --stride has no use")

    def offset_of(self, path: str, size: Size, warnings: list[str]) -> Size:
        """Return the column and row of the scene at which the patch in this file starts."""
        if (numbers := self._numbers(os.path.basename(path))) is None:
            wanted = self.pattern.replace("{stem}", self._stem)
            raise InvalidValueError(f"its name does not match the pattern {wanted} of --patches")
        if "x" in numbers:
            return numbers["x"], numbers["y"]
        layout = self._layout(os.path.dirname(path), size)
        warnings += filter(None, [layout.note])
        if "n" in numbers:
            numbers["row"], numbers["col"] = divmod(numbers["n"], layout.across)
        return numbers["col"] * layout.stride[0], numbers["row"] * layout.stride[1]

    def _numbers(self, name: str) -> dict[str, int] | None:
        found = self._regex.fullmatch(os.path.splitext(name)[0])
        return {field: int(text) for field, text in found.groupdict().items()} if found else None

    def _layout(self, folder: str, size: Size) -> _Layout:
        if folder not in self._layouts:
            try:
                self._layouts[folder] = self._measured(folder, size)
            except InvalidValueError as error:
                self._layouts[folder] = error
        if isinstance(layout := self._layouts[folder], InvalidValueError):
            raise InvalidValueError(layout.reason)
        return layout

    def _measured(self, folder: str, size: Size) -> _Layout:
        """A patch at the scene's edge may be cut short, so its neighbours give the full size."""
        files = {
            tuple(numbers[field] for field in sorted(numbers)): os.path.join(folder, name)
            for name in os.listdir(folder or ".")
            if os.path.splitext(name)[1].lower() in _IMAGE_SUFFIXES
            and (numbers := self._numbers(name))
        }
        sizes = [size, *_sizes([files[key] for key in sorted(files)[:_SAMPLED]])]
        width, height = max(w for w, _ in sizes), max(h for _, h in sizes)
        stride = (self.stride, self.stride) if self.stride else (width, height)
        note = None
        if len(files) > 3 and all(min(numbers) == 1 for numbers in zip(*files, strict=True)):
            note = (
                "no patch in its folder has the number 0, and --patches counts from 0; if the "
                "names count from 1, every patch is placed one step too far"
            )
        if "row" in self._fields:
            self._check_numbering(files, stride)
            return _Layout(stride, 0, note)
        whole, rest = divmod(max(self.size[0] - width, 0), stride[0])
        across, down = self.across or whole + 1, max(self.size[1] - height, 0) // stride[1] + 1
        # If the highest number equals the count of patches that fit, the names count from 1.
        rows_of = (across, across + 1) if rest and not self.across else (across,)
        if note and any(max(files)[0] in (n * down, n * (down + 1)) for n in rows_of):
            raise InvalidValueError(_COUNTS_FROM_ONE)
        if self.across or not rest:
            return _Layout(stride, across, note)
        at_edge = [path for (n,), path in sorted(files.items()) if n % (across + 1) == across]
        if any(w < width for w, _ in _sizes(at_edge[:_SAMPLED])):
            return _Layout(stride, across + 1, note)
        if sum(n >= across * down for (n,) in files) > 1:
            raise InvalidValueError(
                f"the source holds {across} x {down} whole patches, but the numbers run up to "
                f"{max(files)[0]}; say how they were cut with --across N or --stride PIXELS"
            )
        return _Layout(stride, across, note)

    def _check_numbering(self, files: dict[tuple[int, ...], str], stride: Size) -> None:
        """Refuse a folder whose names count from 1, or have the row and the column exchanged.

        In such a folder, even the patches that fall inside the source would be misplaced.
        """
        by_col, by_row = sorted(files), sorted(files, key=lambda cell: cell[::-1])
        last = {
            cell: size
            for cell in {*by_col[-_SAMPLED:], *by_row[-_SAMPLED:]}
            for size in _sizes([files[cell]])
        }

        def outside(first: int = 0, order: int = 1) -> int:
            return sum(
                any(
                    (number - first) * step + side > end
                    for number, step, side, end in zip(
                        cell[::order], stride, size, self.size, strict=True
                    )
                )
                for cell, size in last.items()
            )

        if outside() < 2:
            return
        if min(map(min, files)) > 0 and not outside(first=1):
            raise InvalidValueError(_COUNTS_FROM_ONE)
        if not outside(order=-1):
            raise InvalidValueError(
                "some patches in its folder would lie outside the source, and all would fit with "
                "{row} and {col} exchanged in --patches, so none is placed"
            )


def _sizes(paths: list[str]) -> list[Size]:
    sizes = []
    for path in paths:
        with suppress(GeotagError):
            page = read_page(path)
            sizes.append((page.width, page.height))
    return sizes


def _compiled(pattern: str, stem: str) -> re.Pattern[str]:
    bare, extension = os.path.splitext(pattern)
    pieces = re.split(
        r"\{(\w*)(?::[^}]*)?\}", bare if extension.lower() in _IMAGE_SUFFIXES else pattern
    )
    fields = [field for field in pieces[1::2] if field != "stem"]
    if set(fields) not in _NUMBERINGS or len(set(fields)) < len(fields):
        raise InvalidValueError(
            "--patches needs {row} and {col}, or {x} and {y}, or {n}, each once and with no other "
            f"field but {{stem}}, as in '{{stem}}_{{row}}_{{col}}'; it was given {pattern!r}"
        )
    if any(
        not pieces[n + 1] and "stem" not in pieces[n : n + 3] for n in range(1, len(pieces) - 2, 2)
    ):
        raise InvalidValueError("--patches needs some text between two numbers, to tell them apart")
    parts = (
        re.escape(piece)
        if index % 2 == 0
        else re.escape(stem)
        if piece == "stem"
        else rf"(?P<{piece}>[0-9]{{1,12}})"
        for index, piece in enumerate(pieces)
    )
    return re.compile("".join(parts), re.IGNORECASE)
