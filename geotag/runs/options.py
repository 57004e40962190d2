"""The options that every edit takes."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from geotag.access.image import PageChoice
from geotag.errors import InvalidValueError
from geotag.files import StrPath


class Options(TypedDict, total=False):
    """The keyword arguments that every editing function takes. `None` means the default.

    Attributes:
        dry_run: Report what would change, and write nothing.
        page: The page to edit, counted from 0, or "all". The default is the georeferenced page.
        sidecars: "warn" (the default) reports sidecars that the edit outdates, and "update"
            rewrites them.
        allow_cog_break: Edit a Cloud Optimized GeoTIFF even if it cannot stay one.
        undo_log: A file for the undo log, True (the default) for your own log folder, or False
            for no log.
        label: The name of the run in the undo log.
        lock: False edits on a file system that has no locks.
        sync: False edits on a file system that cannot sync.
        output: A file or folder. The edit goes into a copy there, and the original stays as it is.
        force: Let the copy replace an existing file.
    """

    dry_run: bool
    page: PageChoice
    sidecars: Literal["warn", "update"]
    allow_cog_break: bool
    undo_log: StrPath | bool | None
    label: str
    lock: bool
    sync: bool
    output: StrPath | None
    force: bool


@dataclass(frozen=True, kw_only=True)
class EditOptions:
    """`Options` with their defaults filled in, as all the code of a run sees them."""

    dry_run: bool = False
    page: PageChoice = None
    sidecars: Literal["warn", "update"] = "warn"
    allow_cog_break: bool = False
    undo_log: StrPath | bool = True
    label: str = "an edit, from Python"
    lock: bool = True
    sync: bool = True
    output: StrPath | None = None
    force: bool = False

    def __post_init__(self) -> None:
        if self.sidecars not in ("warn", "update"):
            raise InvalidValueError(f"--sidecars must be 'warn' or 'update', not {self.sidecars!r}")
