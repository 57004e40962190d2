"""The exceptions that geotag raises."""

from __future__ import annotations

from types import TracebackType
from typing import Any


class GeotagError(Exception):
    """Base class of every exception that geotag raises.

    `str(error)` names the file and the cause, and speaks of Python's arguments.

    Attributes:
        reason: The cause as the command line words it, with options such as `--crs`.
        path: The file concerned, or None.
    """

    def __init__(self, reason: str, path: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.path = path

    def __str__(self) -> str:
        from geotag.error_wording import in_python_terms

        reason = in_python_terms(self.reason)
        return f"{self.path}: {reason}" if self.path else reason


class FileAccessError(GeotagError):
    """The operating system or a server would not read or write a file."""


class UnconfirmedWriteError(FileAccessError):
    """A write failed after the new tags had come to stand in the file."""


class UnexpectedError(GeotagError):
    """A fault in geotag itself, or in a library. `__cause__` is the original exception."""

    @classmethod
    def caused_by(cls, error: Exception, path: str | None = None) -> UnexpectedError:
        wrapped = cls(f"unexpected {type(error).__name__}: {error}", path)
        wrapped.__cause__ = error
        return wrapped

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling drops the cause, so a worker's traceback travels as a note."""
        from traceback import format_exception

        notes = ["".join(format_exception(self.__cause__))] if self.__cause__ else []
        return type(self), self.args, {"__notes__": notes} | vars(self)


class GeotagWarning(UserWarning):
    """Something that concerns a whole run. A single file's warnings are in its result."""


class TiffError(GeotagError):
    """The file is not a TIFF, or is too damaged to use."""


class EditRefusedError(GeotagError):
    """An edit was refused before its first write, so the file is unchanged."""


class FileLockedError(EditRefusedError):
    """Another program is editing the file."""


class InvalidValueError(GeotagError, ValueError):
    """An argument has a wrong value, or contradicts another. Also a `ValueError`."""


class InvalidTypeError(InvalidValueError, TypeError):
    """An argument is of the wrong type. Also a `TypeError`."""


class PlacementError(GeotagError):
    """The job needs the image's position, but the file gives none, or two that disagree."""


class CrsError(GeotagError):
    """A coordinate reference system cannot be understood or stored."""


class SidecarError(GeotagError):
    """A world file or another companion file cannot be read or written."""


class ForeignSidecarError(SidecarError):
    """The file has a sidecar's name, but is another program's or another image's."""


class FitError(GeotagError):
    """The control points, or the matches that `align` found, do not determine the model."""


class UndoError(GeotagError):
    """The undo log cannot be read or written."""


class MissingExtraError(GeotagError):
    """The job needs an optional package. The message gives the command that installs it."""

    @classmethod
    def for_job(cls, job: str, extra: str) -> MissingExtraError:
        """Return the error for a job that lacks an extra, with the command that installs it."""
        from geotag.error_wording import install_command

        return cls(
            f"{job} needs geotag's optional extra '{extra}'. Install it with: "
            + install_command(extra)
        )


def os_reason(error: OSError) -> str:
    return (error.strerror or str(error) or type(error).__name__).rstrip(".").lower()


class naming:
    """Context in which geotag and system errors that name no file come to name `path`."""

    __slots__ = ("path",)

    def __init__(self, path: str) -> None:
        self.path = path

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, GeotagError):
            error.path = error.path or self.path
        elif isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            raise FileAccessError(os_reason(error), self.path) from error
