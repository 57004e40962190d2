"""The base classes of all edits, and the context that they work in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from geotag.access.image import Image
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import Aspect
from geotag.sidecars.load import Sidecar
from geotag.tiff.survey import Survey

if TYPE_CHECKING:
    from geotag.rules.base import Problem


@dataclass
class EditContext:
    """The file under edit: what an operation may read of it, and what the operation reports.

    An operation returns new tags. Anything else, such as a warning or a request to sort the
    directory's entries, it leaves here.
    """

    name: str
    survey: Survey
    sidecars: Sequence[Sidecar]
    image: Image
    location: str
    first_page: int = 0
    several_pages: bool = False
    warnings: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # shown among the page's changes
    measures: dict[str, float] = field(default_factory=dict)  # for the result, and its JSON
    # Sidecars are checked for these even where the tags needed no change.
    asserted: Aspect = Aspect.NOTHING
    removed: Aspect = Aspect.NOTHING
    update_sidecars: bool = False
    sorts: bool = False
    move_home: bool = False

    def sidecars_of(self, page: Page) -> Sequence[Sidecar]:
        return () if page.number else self.sidecars


class Operation(ABC):
    """Base class of the edits that `edit` and `edit_many` apply, such as `Assign` and `Adjust`.

    An operation only describes a change, and never writes. Its methods are hooks that geotag
    calls. They are not for users to call or override.
    """

    # Whether it may look at several pages unasked, as long as it finds nothing to change.
    inspects_first: ClassVar[bool] = False

    # Whether a run's summary should name the files that it moved from a place of their own.
    moves_are_a_surprise: ClassVar[bool] = False

    @abstractmethod
    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page as this edit leaves it."""

    def findings(self, page: Page, context: EditContext) -> list[Problem] | None:
        """Return what is still wrong afterwards, if the operation is meant to mend faults."""
        return None

    def brought_in(self, old: Page, new: Page) -> list[Problem]:
        """Return the problems that this edit has caused, to warn of them."""
        return []


class Move(Operation):
    """A relative edit, which goes twice as far if applied twice. All others are absolute."""

    @abstractmethod
    def moved(self, ref: Georeference) -> Georeference:
        """Return the georeferencing after the move."""

    def apply(self, page: Page, context: EditContext) -> Page:
        return page.with_ref(self.moved(page.ref))
