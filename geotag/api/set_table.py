"""`set --table`: a row of values for each file."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from geotag.access.standalone import crs_from_user
from geotag.errors import InvalidValueError, SidecarError, naming
from geotag.files import TIFF_SUFFIXES, StrPath, read_small
from geotag.operations.base import Operation
from geotag.operations.table_row import BadCellError, row_operation
from geotag.runs.batch import Executor
from geotag.runs.job import Job, PerFile
from geotag.runs.targets import Identities, Target, find_targets
from geotag.sidecars import table_columns
from geotag.sidecars.beside import Folder
from geotag.sidecars.table_units import coordinate_unit
from geotag.text import sheet
from geotag.text.encoding import excerpt
from geotag.text.numbers import BadNumberError, is_number, parse_numbers
from geotag.text.table import is_summary
from geotag.text.wording import count_of

_MOST_LISTED = 10
_QUOTED_FORMULA = ("'-", "'+", "'=", "'@")  # as a CSV keeps a name from becoming a formula
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{0,30})?")
_REMEDY = "write it with a decimal point and no grouping, or say which with --decimal"


class AssignTable(PerFile):
    """The operation of `set --table`, for `edit_many`: give each file the values in its row.

    Every row is checked before the first write. File names are looked up among the paths given to
    `edit_many` or, if that list is empty, in the table's folder.

    Args:
        table: A CSV or `.xlsx` file with a header, such as `file,west,south,east,north`.
        defaults: Arguments of `set_georeference` that fill in what a row lacks.
    """

    def __init__(self, table: StrPath, defaults: Mapping[str, Any] | None = None) -> None:
        self.table = os.path.abspath(table)
        self.defaults = {
            name: value for name, value in (defaults or {}).items() if value is not None
        }
        self._name = os.fspath(table)

    def jobs(self, paths: list[str], workers: int | None, executor: Executor | None) -> list[Job]:
        defaults = dict(self.defaults)
        if "crs" in defaults:
            defaults["crs"] = crs_from_user(defaults["crs"])
        with naming(self._name):
            files = _Files(paths, os.path.dirname(self._name))
            found = table_columns.read_places(read_small(self._name, sheet.MAX_BYTES), files.exists)
            table = _Table(found, self._name, defaults)
            jobs = table.jobs(files)
        self._notes = [f"{self._name}: {note}" for note in (*table.notes, *files.notes())]
        return jobs


class _Files:
    """Finds a row's file, whatever its letter case, and with or without its extension."""

    def __init__(self, paths: list[str], folder: str) -> None:
        self._folder, self._given = folder, find_targets(paths, by_inode=True) if paths else None
        self._used: dict[str, int] = {}
        self._passed_over = 0
        self._identities = Identities()
        self._listing = cache(Folder.listed)
        self._in_folder = cache(self._index_folder)
        self._by_name: defaultdict[str, list[Target]] = defaultdict(list)
        for target in self._given or ():
            if target.error:
                raise InvalidValueError(target.error.reason, target.name)
            for spelling in _spellings(os.path.basename(target.path)):
                self._by_name[spelling].append(target)

    def _index_folder(self, folder: str) -> dict[str, list[str]]:
        index, prefix = defaultdict(list), os.path.join(folder, "")
        with suppress(OSError, ValueError):
            for name in os.listdir(folder or "."):
                for spelling in _spellings(name):
                    index[spelling].append(prefix + name)
        return index

    def _look_nearby(self, text: str) -> tuple[str, str, str, list[str]]:
        text = (text[1:] if text.startswith(_QUOTED_FORMULA) else text).replace("\\", "/")
        folder, name = os.path.split(os.path.join(self._folder, text.removeprefix("./")))
        return text, folder, name, self._in_folder(folder).get(_folded(name), [])

    def exists(self, text: str) -> bool:
        *_, name, nearby = self._look_nearby(text)
        return bool(nearby or self._by_name.get(_folded(name)))

    def find(self, row: int, text: str) -> Target | None:
        """Return the row's file, or None for one that exists and is not among the paths given."""
        text, folder, name, nearby = self._look_nearby(text)
        if self._given is None:
            found = [
                Target(p, self._listing(folder).beside(p), real=self._identities.of(p))
                for p in nearby
            ]
        else:
            found = self._by_name.get(_folded(name), [])
            if len(found) > 1 and "/" in text:
                tail = "/" + _folded(os.path.dirname(text.removeprefix("./")))
                found = [
                    t
                    for t in found
                    if ("/" + _folded(os.path.dirname(t.real).replace(os.sep, "/"))).endswith(tail)
                ] or found
            if nearby and not found:
                self._passed_over += 1
                return None
        found = [t for t in found if len(found) > 1 and os.path.basename(t.path) == name] or found
        if len(found) != 1:
            where = "among the paths given" if self._given else f"in {folder or 'this folder'}"
            problem = f"could be {found[0].name} or {found[1].name}" if found else f"is not {where}"
            raise BadCellError.of(["file"], f"{excerpt(text)} {problem}")
        if (first := self._used.setdefault(found[0].real, row)) != row:
            raise BadCellError.of(["file"], f"{excerpt(text)} has a place in row {first} already")
        return found[0]

    def notes(self) -> Iterator[str]:
        if self._passed_over:
            rows = count_of(self._passed_over, "row")
            yield f"passed over {rows} for files outside the paths given"
        if unused := [each.name for each in self._given or () if each.real not in self._used]:
            yield f"has no row for {count_of(len(unused), 'file')}: {_listed(unused)}"


def _folded(name: str) -> str:
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def _spellings(name: str) -> list[str]:
    stem, suffix = os.path.splitext(_folded(name))
    return [stem + suffix, stem] if suffix in TIFF_SUFFIXES else [stem + suffix]


def _listed(items: Sequence[str], separator: str = ", ") -> str:
    more = f"{separator}and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED)
    return separator.join(items[:_MOST_LISTED]) + more


class _Table:
    def __init__(
        self, places: table_columns.Places, name: str, defaults: Mapping[str, Any]
    ) -> None:
        found, self._columns, notes = places
        self._sheet, self._folder, self._defaults = found, os.path.dirname(name), defaults
        self._unit = coordinate_unit(found.header, self._columns)
        self._numeric = [r for r in self._columns if r not in ("file", *table_columns.TEXT_ROLES)]
        ignored = [
            text for n, text in enumerate(found.header) if text and n not in self._columns.values()
        ]
        self.notes = [*notes, *[f"ignored the columns {_listed(ignored)}"] * bool(ignored)]
        options = defaults.get("points_options")
        self._decimal = "." if not found.separator else options.decimal if options else None
        self._witnesses = self._clear_numbers()
        self._has_only_points = self._decimal != "," and not any(
            "," in text for _, text in self._witnesses
        )

    def _clear_numbers(self) -> list[tuple[int, str]]:
        """Find cells that show the table's decimal mark for certain, to settle those like 1,234."""
        styles: dict[tuple[bool, bool], tuple[int, str]] = {}
        for row, cells in self._sheet.rows:
            for index in (self._columns[role] for role in self._numeric):
                text = cells[index] if index < len(cells) else ""
                style = "." in text, "," in text
                if (
                    any(style)
                    and style not in styles
                    and is_number(text)
                    and not re.search(r"^\W?[1-9]\d{0,2}[.,]\d{3}$", text)
                ):
                    styles[style] = row, text
        return [] if self._decimal else list(styles.values())

    def jobs(self, files: _Files) -> list[Job]:
        jobs, faults, own_crs = [], [], 0
        for row, cells in self._sheet.rows:
            filled = {
                role: cells[n] for role, n in self._columns.items() if n < len(cells) and cells[n]
            }
            first = next(filter(None, cells))
            is_remark = (
                len(filled) <= 1
                and sum(map(bool, cells)) == 1
                and (first[0] == "#" or " " in first)
                and not first.lower().endswith(TIFF_SUFFIXES)
            )
            if is_remark or (is_summary(first) and "." not in first):
                self.notes.append(f"row {row} is no file's, and was left out: {excerpt(first)}")
                continue
            try:
                operation = self._operation(row, cells, filled)
                if target := files.find(row, filled["file"]):
                    jobs.append(Job(target, operation))
                    own_crs += "crs" in filled
            except BadCellError as error:
                names = [
                    self._sheet.header[self._columns[r]]
                    for r in error.columns
                    if r in self._columns
                ]
                where = f", column{'s' * (len(names) > 1)} {', '.join(names)}" if names else ""
                faults.append(f"row {row}{where}: {error.reason}")
        if faults:
            raise SidecarError(
                f"no file was changed, for {count_of(len(faults), 'bad row')}: "
                f"{_listed(faults, '; ')}"
            )
        if own_crs and "crs" in self._defaults:
            self.notes.append(
                f"--crs is not used for {count_of(own_crs, 'row')} with a CRS in the table"
            )
        return jobs

    def _numbers(self, row: int, roles: list[str], filled: dict[str, Any]) -> list[float]:
        texts = [filled[role] for role in roles]
        # Most tables hold plain numbers alone, and weighing each cell takes a third of their time.
        if self._has_only_points and all(map(_PLAIN_NUMBER.fullmatch, texts)):
            return list(map(float, texts))
        tokens = [(row, text) for text in texts] + self._witnesses
        try:
            numbers = parse_numbers(tokens, decimal=self._decimal, remedy=_REMEDY, angles=True)
        except BadNumberError as error:
            raise BadCellError.of(roles[error.index :][:1], error.cause) from None
        return [number.value for number in numbers]

    def _operation(self, row: int, cells: list[str], filled: dict[str, Any]) -> Operation:
        if len(cells) > len(self._sheet.header) and self._sheet.separator in (",", " "):
            cause = (
                f"it has {len(cells)} cells under {len(self._sheet.header)} headings; is a "
                f"comma or a space unquoted?"
            )
            raise BadCellError.of((), cause)
        if "file" not in filled:
            raise BadCellError.of(["file"], "it is empty")
        roles = [role for role in self._numeric if role in filled]
        values = filled | dict(zip(roles, self._numbers(row, roles, filled), strict=False))
        return row_operation(values, self._columns, self._defaults, self._folder, self._unit)
