"""What rules, and the problems that they find, are made of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any, Literal, NamedTuple

from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.rules.suggestion import Cure, Edit

HARMLESS = "harmless"
_HARMLESS_COST = "This breaks the standard but is harmless: GDAL and libgeotiff read it correctly."
# Why one would run `fix --prefer` with each choice.
_PURPOSES = {
    "tiepoint": "To keep the tiepoint and scale, which GDAL and QGIS use",
    "matrix": "To keep the matrix, which libgeotiff uses",
    "north-up": "To keep the image north-up, as GDAL and QGIS show it",
    "south-up": "To make the image south-up, as the standard reads it",
    "tags": "To keep what the TIFF's tags say, and update the sidecar",
    "sidecar": "To keep what the sidecar says, and write it into the tags",
    "image": "To make the overviews follow the image",
}


class Severity(StrEnum):
    """How much a finding matters: an error fails a file, and a warning does under `strict`."""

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
    """One check that `validate` runs.

    Attributes:
        name: The name that findings carry, and that `ignore` takes.
        severity: The usual severity of its findings.
        summary: What is wrong when the rule fires.
        cost: What that does to programs that read the file.
        remedy: What to do about it.
        requirements: The numbers of the OGC GeoTIFF 1.1 requirements that it covers.
    """

    name: str
    severity: Severity
    summary: str
    cost: str
    remedy: str
    requirements: tuple[str, ...] = ()


class Finding(NamedTuple):
    """One thing that is wrong with a file, or worth knowing about it.

    Attributes:
        rule: The name of the rule, as `list_rules` gives it.
        requirement: The number of the OGC GeoTIFF 1.1 requirement that is broken, if any.
        severity: "error", "warning" or "note".
        page: The page of the TIFF, counted from 0.
        message: What is wrong, what that costs, and what to do.
        fix: "safe" if a plain `fix` repairs it, and "choice" if `fix` needs `prefer`.
        command: The command of the first of `cures`.
        cures: Suggested commands, best first. Each has been tried on a copy of the tags.
        bounds: For a hole among tiles, its left, bottom, right and top in map units.
        harmless: True for an error in spite of which GDAL and libgeotiff read the file correctly.
        what: The first sentence of `message`, without its full stop.
    """

    rule: str
    requirement: str | None
    severity: Severity
    page: int
    message: str
    fix: Literal["safe", "choice"] | None
    command: str | None
    cures: tuple[Cure, ...] = ()
    bounds: tuple[float, float, float, float] | None = None
    harmless: bool = False
    what: str = ""

    def __repr__(self) -> str:
        return f"<Finding {self.heading()} {self.what or self.message}>"

    def heading(self) -> str:
        """Return the severity and the rule, such as "error [transform-conflict, OGC 1.2]"."""
        parts = (
            self.rule,
            self.requirement and f"OGC {self.requirement}",
            self.page and f"page {self.page}",
        )
        return f"{self.severity} [{', '.join(map(str, filter(None, parts)))}]"

    def lines(self, path: str) -> tuple[str, str]:
        """Return two lines about the file `path`: what is wrong, then its cost and remedy."""
        is_known = self.what and self.message.startswith(f"{self.what}. ")
        what = self.what if is_known else self.message.partition(". ")[0]
        rest = self.message[len(what) + 2 :]
        return f"{path}: {self.heading()} {what}.", f"  {rest}"

    def lines_with_cures(self, path: str) -> Iterator[str]:
        """Yield `lines`, and then each suggested command with the reason to run it."""
        if not self.cures or self.fix == "safe":
            yield from self.lines(path)
            return
        yield from self._replace(message=self.explanation()).lines(path)
        for cure in self.cures:
            yield from (f"  {cure.heading()}", f"    {cure.command}")

    def explanation(self) -> str:
        """Return the message without the command that ends it."""
        if self.command is None:
            return self.message
        return self.message.removesuffix(f": {self.command}").rpartition(" ")[0]

    def fails(self, *, strict: bool = False) -> bool:
        """Return whether this fails its file: an error does, and a warning if `strict`."""
        return self.severity == Severity.ERROR or (strict and self.severity == Severity.WARNING)

    def to_dict(self) -> dict[str, Any]:
        """Return the finding as `validate --json` prints it."""
        fields = self._asdict() | {"cures": [cure.to_dict() for cure in self.cures]}
        del fields["what"]
        return fields


@dataclass(frozen=True)
class Problem:
    """What a rule found, with the means to repair it, before any command has been tried.

    `cost`, `severity` and `remedy` replace the rule's own. The remedy is shown if no command works.
    """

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
    harmless: bool = False

    @property
    def reported_severity(self) -> Severity:
        return self.severity or self.rule.severity

    @property
    def is_note(self) -> bool:
        return self.reported_severity == Severity.NOTE

    def edits(self, page: Page) -> Iterator[Edit]:
        """What may mend it, the likeliest first. None of it has been tried."""
        if self.repair:
            yield Edit("fix").because("To repair it")
        for name in self.choices:
            yield Edit.of("fix", prefer=(name,)).because(_PURPOSES[name])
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
        harmless = self.harmless and self.reported_severity == Severity.ERROR
        cost = _HARMLESS_COST if harmless else self.cost or self.rule.cost
        return Finding(
            self.rule.name,
            self.requirement or only,
            self.reported_severity,
            page,
            f"{self.what}. {cost} {advice}",
            fix,
            command,
            cures,
            self.bounds,
            harmless,
            self.what,
        )
