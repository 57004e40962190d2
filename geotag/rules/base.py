"""What rules, and the problems that they find, are made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any, Literal, NamedTuple

from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.text.shell import quoted


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class Chore(Enum):
    """A repair that changes something other than a page's tags."""

    SORT_ENTRIES = "sort entries"
    MOVE_HOME = "move home"
    UPDATE_SIDECARS = "update sidecars"


Repair = Callable[[Page], Page] | Chore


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
    """One thing wrong with one file. `command` mends it, where one command can."""

    rule: str
    requirement: str | None
    severity: Severity
    page: int
    message: str
    fix: Literal["safe", "choice"] | None
    command: str | None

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

    def explanation(self) -> str:
        """The message without the command that ends it."""
        if self.command is None:
            return self.message
        return self.message.removesuffix(f": {self.command}").rpartition(" ")[0]

    def fails(self, *, strict: bool = False) -> bool:
        return self.severity == Severity.ERROR or (strict and self.severity == Severity.WARNING)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict()


@dataclass(frozen=True)
class Problem:
    """A rule's hit, with the means to repair it. `command` is geotag's arguments less the path."""

    rule: Rule
    what: str
    requirement: str | None = None
    repair: Repair | None = None
    choices: Mapping[str, Repair] = field(default_factory=dict)
    command: str | None = None
    cost: str | None = None
    severity: Severity | None = None

    def finding(self, path: str, page: int, *, several_pages: bool = False) -> Finding:
        fix: Literal["safe", "choice"] | None = None
        lead, arguments = "Try", self.command
        if self.repair:
            fix, lead, arguments = "safe", "Run", "fix"
        elif self.choices:
            fix, lead, arguments = "choice", "Choose", "fix --prefer " + "|".join(self.choices)
        command = None
        if arguments:
            on_page = f" --page {page}" if several_pages else ""
            command = f"geotag {arguments}{on_page} {quoted(path)}"
        advice = f"{lead}: {command}" if command else self.rule.remedy
        only = self.rule.requirements[0] if len(self.rule.requirements) == 1 else None
        return Finding(
            self.rule.name,
            self.requirement or only,
            self.severity or self.rule.severity,
            page,
            f"{self.what}. {self.cost or self.rule.cost} {advice}",
            fix,
            command,
        )
