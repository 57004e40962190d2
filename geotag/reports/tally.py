"""Counts validation results."""

from collections import Counter
from collections.abc import Iterator

from geotag.api.validate import Report
from geotag.rules.base import Severity
from geotag.rules.key_directory import HEADER
from geotag.runs.batch import Failure
from geotag.text.wording import count_of

Result = Report | Failure


class Tally:
    """`by_rule` counts files, for each severity and rule."""

    def __init__(self, *, strict: bool) -> None:
        self.strict = strict
        self.passed = self.failed = self.unreadable = 0
        self.mendable = self.by_revision_alone = 0
        self.by_rule: Counter[tuple[Severity, str]] = Counter()

    def add(self, result: Result) -> None:
        if isinstance(result, Failure):
            self.unreadable += 1
            return
        if result.findings:
            self.by_rule.update({(finding.severity, finding.rule) for finding in result.findings})
        if result.passes(strict=self.strict):
            self.passed += 1
        else:
            self.failed += 1
            failing = [each for each in result.findings if each.fails(strict=self.strict)]
            if all(each.fix == "safe" and each.cures for each in failing):
                self.mendable += 1
                self.by_revision_alone += all(each.rule == HEADER.name for each in failing)

    @property
    def total(self) -> int:
        return self.passed + self.failed + self.unreadable

    def rows(self) -> list[tuple[int, Severity, str]]:
        """The gravest first, then the commonest."""
        order = list(Severity)
        rows = [(count, *key) for key, count in self.by_rule.items()]
        return sorted(rows, key=lambda row: (order.index(row[1]), -row[0], row[2]))

    def headline(self) -> str:
        words = ("pass", "fail") if self.strict else ("valid", "invalid")
        counts = [f"{self.passed:,} {words[0]}", f"{self.failed:,} {words[1]}"]
        counts += [f"{self.unreadable:,} unreadable"] if self.unreadable else []
        return f"{count_of(self.total, 'file')}: {', '.join(counts)}"

    def advice(self) -> Iterator[str]:
        if self.mendable > 1:
            revision = self.by_revision_alone
            why = f"; {revision:,} fail only on the keys' revision number, which is harmless"
            yield f"one geotag fix mends {self.mendable:,} of those that fail{why * bool(revision)}"
