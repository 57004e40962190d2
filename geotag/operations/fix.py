"""`fix`: applies every safe repair, and the choices given, until nothing changes."""

from collections.abc import Collection
from dataclasses import dataclass

from geotag.errors import InvalidValueError
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.rules import container
from geotag.rules.base import FileRepair, Problem, Repair
from geotag.rules.catalog import check_page
from geotag.rules.sidecars import following_sidecars
from geotag.sidecars.format import Aspect

OPPOSITES = (("tiepoint", "matrix"), ("north-up", "south-up"), ("tags", "sidecar"))
PREFERENCES = (*(name for pair in OPPOSITES for name in pair), "image", "spec")


@dataclass(frozen=True, kw_only=True)
class Fix(Operation):
    """The operation of `geotag fix`: every safe repair, and the choices in `prefer`.

    Attributes:
        prefer: How to settle a conflict: "tiepoint" or "matrix", "north-up" or "south-up", "tags"
            or "sidecar", and "image" to make overviews follow their image.

    Raises:
        InvalidValueError: A choice is unknown, or two contradict each other.
    """

    prefer: Collection[str] = ()
    inspects_first = True

    def __post_init__(self) -> None:
        if isinstance(self.prefer, str):
            object.__setattr__(self, "prefer", (self.prefer,))
        for name in self.prefer:
            if name not in PREFERENCES:
                raise InvalidValueError(
                    f"--prefer is one of {', '.join(PREFERENCES)}, not {name!r}"
                )
        for first, second in OPPOSITES:
            if first in self.prefer and second in self.prefer:
                raise InvalidValueError(
                    f"--prefer {first} and --prefer {second} contradict each other"
                )

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with every repair made."""
        if page.number == context.first_page:
            self._mend_container(context)
        # One repair can uncover another, so the rules run again after each.
        seen = {page}
        while (mended := self._mend_one(page, context)) not in seen:
            seen.add(page := mended)
        return page

    def _mend_container(self, context: EditContext) -> None:
        for problem in container.check(context.survey):
            if problem.repair == FileRepair.SORT_ENTRIES:
                context.sorts = True
            elif problem.repair == FileRepair.MOVE_HOME:
                context.move_home = True
            if problem.repair:
                context.repairs.append(_mended(problem))

    def _mend_one(self, page: Page, context: EditContext) -> Page:
        sidecars = context.sidecars_of(page)
        problems = check_page(page, sidecars)
        steps: list[tuple[Problem, Repair]] = [(p, p.repair) for p in problems if p.repair]
        steps += [
            (p, p.choices[name]) for p in problems for name in self.prefer if name in p.choices
        ]
        for problem, repair in steps:
            if isinstance(repair, FileRepair):
                continue
            if (mended := repair(page)) != page:
                gone = set(map(_mended, problems)) - set(map(_mended, check_page(mended, sidecars)))
                context.repairs += [
                    _mended(p) for p in problems if p is problem or _mended(p) in gone
                ]
                return mended
        for problem, repair in steps:
            if repair == FileRepair.UPDATE_SIDECARS:
                context.asserted, context.update_sidecars = Aspect.BOTH, True
                context.repairs.append(_mended(problem))
        if "sidecar" in self.prefer and not page.ref.doubt:
            return following_sidecars(page, sidecars) or page
        return page

    def findings(self, page: Page, context: EditContext) -> list[Problem]:
        """Return what is still wrong with the repaired page."""
        whole_file = container.check(context.survey) if page.number == context.first_page else ()
        left = [problem for problem in whole_file if not problem.repair]
        return left + check_page(page, context.sidecars_of(page))


def _mended(problem: Problem) -> str:
    return f"{problem.rule.name}: {problem.what}"
