"""`fix` of one tile of a delivery."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from geotag.delivery.findings import Fault
from geotag.errors import PlacementError
from geotag.model.page import Page
from geotag.operations.base import EditContext
from geotag.operations.by_name import operation_for
from geotag.operations.fix import Fix
from geotag.rules.base import Problem


@dataclass(frozen=True, kw_only=True)
class Conform(Fix):
    """With the preference "spec", it also makes the small changes that the faults call for."""

    faults: Sequence[Fault] = ()

    def apply(self, page: Page, context: EditContext) -> Page:
        page = super().apply(page, context)
        for fault in (
            self.faults if "spec" in self.prefer and page.number == context.first_page else ()
        ):
            if fault.small:
                with suppress(PlacementError):
                    page = operation_for(fault.small).apply(page, context)
                    context.repairs.append(f"{fault.rule.name}: {fault.what}")
        return page

    def findings(self, page: Page, context: EditContext) -> list[Problem]:
        left = (
            f for f in self.faults if f.stays or f"{f.rule.name}: {f.what}" not in context.repairs
        )
        own = [fault.problem() for fault in left] if page.number == context.first_page else []
        return super().findings(page, context) + own
