"""What rules, and the problems that they find, are made of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any, Literal, NamedTuple

from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.rules.suggestion import Cure, Edit


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class FileRepair(Enum):
    """A repair that changes something other than a page's tags."""

    SORT_ENTRIES = "sort entries"
    MOVE_HOME = "move home"
    UPDATE_SIDECARS = "update sidecars"


Repair = Callable[[Page], Page] | FileRepair


def on_tags(change: Callable[[RawTags], RawTags]) -> Repair:
    return lambda page: page.repaired(change)


@dataclass(frozen=True)
class Rule:
    """One check. `requirements` are the numbers in OGC GeoTIFF 1.1 that it covers."""

    name: str
    severity: Severity
    summary: str
    cost: str
    remedy: str
    requirements: tuple[str, ...] = ()


class Finding(NamedTuple):
    """One thing wrong with one file. `cures` mend it, best first, and `command` is the first's."""

    rule: str
    requirement: str | None
    severity: Severity
    page: int
    message: str
    fix: Literal["safe", "choice"] | None
    command: str | None
    cures: tuple[Cure, ...] = ()
    bounds: tuple[float, float, float, float] | None = None  # of a hole among the tiles

    def heading(self) -> str:
        """Such as "error [transform-conflict, OGC 1.2]"."""
        parts = (
            self.rule,
            self.requirement and f"OGC {self.requirement}",
            self.page and f"page {self.page}",
        )
        return f"{self.severity} [{', '.join(map(str, filter(None, parts)))}]"

    def lines(self, path: str) -> tuple[str, str]:
        """What is wrong; then what it costs and what to do."""
        what, _, rest = self.message.partition(". ")
        return f"{path}: {self.heading()} {what}.", f"  {rest}"

    def lines_with_cures(self, path: str) -> Iterator[str]:
        if not self.cures or self.fix == "safe":
            yield from self.lines(path)
            return
        yield from self._replace(message=self.explanation()).lines(path)
        for cure in self.cures:
            yield from (f"  For {cure.outcome()}:", f"    {cure.command}")

    def explanation(self) -> str:
        """The message without the command that ends it."""
        if self.command is None:
            return self.message
        return self.message.removesuffix(f": {self.command}").rpartition(" ")[0]

    def fails(self, *, strict: bool = False) -> bool:
        return self.severity == Severity.ERROR or (strict and self.severity == Severity.WARNING)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"cures": [cure._asdict() for cure in self.cures]}


@dataclass(frozen=True)
class Problem:
    """A rule's hit, with the means to repair it. `remedy` is said where no cure works."""

    rule: Rule
    what: str
    requirement: str | None = None
    repair: Repair | None = None
    choices: Mapping[str, Repair] = field(default_factory=dict)
    cures: Callable[[Page], Iterable[Edit]] | None = None
    cost: str | None = None
    severity: Severity | None = None
    remedy: str | None = None
    bounds: tuple[float, float, float, float] | None = None

    @property
    def reported_severity(self) -> Severity:
        return self.severity or self.rule.severity

    @property
    def is_note(self) -> bool:
        return self.reported_severity == Severity.NOTE

    def edits(self, page: Page) -> Iterator[Edit]:
        """What may mend it, the likeliest first. None of it has been tried."""
        if self.repair:
            yield Edit("fix")
        yield from (Edit.of("fix", prefer=(name,)) for name in self.choices)
        if self.cures and not self.repair:
            yield from self.cures(page)

    def finding(self, page: int, cures: tuple[Cure, ...] = ()) -> Finding:
        fix: Literal["safe", "choice"] | None = (
            "safe" if self.repair else "choice" if self.choices else None
        )
        command = cures[0].command if cures else None
        advice = self.remedy or self.rule.remedy
        if command:
            advice = f"{'Run' if self.repair else 'Try'}: {command}"
        if command and fix == "choice" and len(cures) < len(self.choices):
            advice = f"Choose with fix --prefer {' or '.join(self.choices)}. {advice}"
        only = self.rule.requirements[0] if len(self.rule.requirements) == 1 else None
        return Finding(
            self.rule.name,
            self.requirement or only,
            self.reported_severity,
            page,
            f"{self.what}. {self.cost or self.rule.cost} {advice}",
            fix,
            command,
            cures,
            self.bounds,
        )
