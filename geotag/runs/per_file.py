"""An edit that has something else for each file."""

from abc import abstractmethod
from collections.abc import Sequence

from geotag.errors import InvalidValueError
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.runs.batch import Executor
from geotag.runs.targets import Target


class PerFile(Operation):
    """It looks at the whole run first, and gives each target an operation of its `own`."""

    _notes: Sequence[str] = ()  # private, so that they are no part of the edit's description

    @abstractmethod
    def targets(
        self, paths: list[str], jobs: int | None, executor: Executor | None
    ) -> list[Target]: ...

    @property
    def notes(self) -> Sequence[str]:
        """What it has to say of the run as a whole, once it has its targets."""
        return self._notes

    def apply(self, page: Page, context: EditContext) -> Page:
        raise InvalidValueError(f"{type(self).__name__} works on many files: use edit_many")
