"""What an edit is, and the options that every edit takes."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from geotag.access.image import Image, PageChoice
from geotag.errors import InvalidValueError
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import Aspect
from geotag.sidecars.load import Sidecar
from geotag.tiff.survey import Survey

if TYPE_CHECKING:
    from geotag.rules.base import Problem


@dataclass
class EditOptions:
    """What the options of every edit mean for one file."""

    page: PageChoice = None
    sidecars: Literal["warn", "update"] = "warn"
    allow_cog_break: bool = False

    def __post_init__(self) -> None:
        if self.sidecars not in ("warn", "update"):
            raise InvalidValueError(f"sidecars is 'warn' or 'update', not {self.sidecars!r}")


@dataclass
class EditContext:
    """One file under edit: what an operation may consult, and what it asks for besides tags."""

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
    """A change to a page. It never writes: the pipeline does."""

    # Whether it may look at several pages unasked, as long as it finds nothing to change.
    inspects_first: ClassVar[bool] = False

    # Whether doing it twice is sure to be the same as doing it once.
    repeatable: ClassVar[bool] = False

    def describe(self) -> str:
        """The same text for the same edit, by which a run knows its unfinished twin."""
        given = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return type(self).__name__ + json.dumps(given, default=_plain, skipkeys=True)

    @abstractmethod
    def apply(self, page: Page, context: EditContext) -> Page: ...

    def findings(self, page: Page, context: EditContext) -> list[Problem] | None:
        """What is still wrong afterwards, for an operation that is judged by that."""
        return None

    def brought_in(self, old: Page, new: Page) -> list[Problem]:
        """What it has made wrong, and should warn of."""
        return []


class Move(Operation):
    """An edit that needs no image, and so can change a world file on its own."""

    @abstractmethod
    def moved(self, ref: Georeference) -> Georeference: ...

    def apply(self, page: Page, context: EditContext) -> Page:
        return page.with_ref(self.moved(page.ref))


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return sorted(value) if isinstance(value, set | frozenset) else repr(value)
