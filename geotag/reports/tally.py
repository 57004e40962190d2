"""Counts validation results, for the summary of a run."""

from collections import Counter
from collections.abc import Iterator

from geotag.api.validate import Report
from geotag.rules.base import Finding, Severity
from geotag.rules.delivery import GAP, NOT_COMPARED
from geotag.runs.batch import Failure
from geotag.text.wording import count_of

Result = Report | Failure
_MOST_NAMED = 6


class Tally:
    """Counts files. A hole counts against the delivery, and not against the tile beside it."""

    def __init__(self, *, strict: bool) -> None:
        self.strict = strict
        self.passed = self.failed = self.unreadable = self.warned = self.not_fully_checked = 0
        self.mendable = self.harmless = 0
        self.holes: list[Finding] = []
        self.by_rule: Counter[tuple[Severity, str]] = Counter()
        self.unchecked: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        if isinstance(result, Failure):
            self.unreadable += 1
            return
        if not result.findings:
            self.passed += 1
            return
        self.by_rule.update({(finding.severity, finding.rule) for finding in result.findings})
        self.holes += (each for each in result.findings if each.rule == GAP.name)
        own = [each for each in result.findings if each.rule != GAP.name]
        unchecked = {each.what for each in own if each.rule == NOT_COMPARED.name}
        self.unchecked.update(unchecked)
        self.not_fully_checked += bool(unchecked)
        self.warned += any(each.severity == Severity.WARNING for each in own)
        if failing := [each for each in own if each.fails(strict=self.strict)]:
            self.failed += 1
            self.mendable += all(each.fix == "safe" and each.cures for each in failing)
            self.harmless += all(each.harmless for each in failing)
        else:
            self.passed += 1

    @property
    def total(self) -> int:
        return self.passed + self.failed + self.unreadable

    @property
    def fails(self) -> bool:
        return bool(self.failed) or any(hole.fails(strict=self.strict) for hole in self.holes)

    def rows(self) -> list[tuple[int, Severity, str]]:
        """Return the number of files for each rule: the gravest first, then the commonest."""
        order = list(Severity)
        rows = [(count, *key) for key, count in self.by_rule.items()]
        return sorted(rows, key=lambda row: (order.index(row[1]), -row[0], row[2]))

    def headline(self) -> str:
        words = ("pass", "fail") if self.strict else ("valid", "invalid")
        counts = [f"{self.passed:,} {words[0]}", f"{self.failed:,} {words[1]}"]
        counts += [f"{self.unreadable:,} unreadable"] if self.unreadable else []
        remarks = {
            f"{self.warned:,} with warnings": self.warned,
            f"{self.not_fully_checked:,} not fully checked": self.not_fully_checked,
            f"{count_of(len(self.holes), 'hole')} in the delivery": self.holes,
        }
        more = "".join(f"; {text}" for text, applies in remarks.items() if applies)
        return f"{count_of(self.total, 'file')}: {', '.join(counts)}{more}"

    def advice(self) -> Iterator[str]:
        if self.harmless:
            yield (
                f"Only harmless errors fail {count_of(self.harmless, 'file')}: GDAL and libgeotiff "
                "read such files correctly. --ignore harmless leaves these errors out."
            )
        if self.mendable > 1:
            yield f"One geotag fix mends {self.mendable:,} of the files that fail."

    def not_checked(self) -> Iterator[str]:
        for what, count in self.unchecked.most_common(_MOST_NAMED):
            is_of_all = what.startswith("the delivery")
            yield f"T{what[1:]}." if is_of_all else f"In {count_of(count, 'file')}, {what}."
        if (more := len(self.unchecked) - _MOST_NAMED) > 0:
            yield f"The notes {NOT_COMPARED.name} give {count_of(more, 'further reason')}."
