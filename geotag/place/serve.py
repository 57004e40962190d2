"""Starts the server of `place`, and stops it."""

import os
import socket
import threading
import webbrowser
from contextlib import ExitStack
from importlib.util import find_spec
from types import TracebackType
from typing import Self

from geotag.api.hint import resolve_hint
from geotag.crs.value import Crs
from geotag.errors import FileAccessError, InvalidValueError, MissingExtraError, os_reason
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.sidecars.format import PointsOptions

_POLL_SECONDS = 0.25


class PlacePage:
    """The page of `geotag place`, served to this computer alone until it is closed.

    The server runs in a thread, so a notebook stays usable. Nothing is written until the user
    presses Save.

    Args:
        path: The image to georeference: a TIFF, JPEG or PNG.
        reference: A georeferenced image to show on the map.
        near: The longitude and latitude at which the map starts.
        near_place: A town at which the map starts, in place of `near`.
        points: A control-point file to load.
        points_options: What that file leaves open.
        points_crs: The CRS of that file's coordinates, if the file names none.
        page: The page of a TIFF that has several, from 0.
        port: The port on 127.0.0.1; 0 takes a free one.

    Attributes:
        address: The page's address. It holds a secret that lets a browser edit the image.

    Raises:
        MissingExtraError: The extra `place` is not installed.
        GeotagError: A file cannot be read, the reference has no position, or the port is taken.

    Examples:
        >>> with geotag.PlacePage("bare.tif") as page:
        ...     page.address.startswith("http://127.0.0.1:")
        True
    """

    def __init__(
        self,
        path: StrPath,
        *,
        reference: StrPath | None = None,
        near: Point | None = None,
        near_place: str | None = None,
        points: StrPath | None = None,
        points_options: PointsOptions | None = None,
        points_crs: object = None,
        page: int = 0,
        port: int = 0,
    ) -> None:
        if not all(map(find_spec, ("starlette", "uvicorn", "cv2"))):
            raise MissingExtraError.for_job("place", "place")
        import uvicorn

        from geotag.place.server import Access, build_app
        from geotag.place.workspace import Workspace

        hint = resolve_hint(near, near_place)
        stated = None if points_crs is None else Crs.from_user_input(points_crs)
        with ExitStack() as stack:
            listener = stack.enter_context(_listen(port))
            self._workspace = Workspace(
                stack, os.fspath(path), page, _name(reference), hint.lonlat if hint else None
            )
            self._workspace.load_first_points(_name(points), points_options, stated)
            self._workspace.notes += [hint.note] if hint and hint.note else []
            self._access = Access(listener.getsockname()[1])
            self.address = self._access.address
            app = build_app(self._workspace, self._access)
            settings = uvicorn.Config(
                app,
                log_config=None,
                log_level="error",
                lifespan="off",
                ws="none",
                proxy_headers=False,
                timeout_graceful_shutdown=5,
            )
            self._server = uvicorn.Server(settings)
            self._thread = threading.Thread(
                target=self._server.run, args=([listener],), daemon=True
            )
            self._thread.start()
            self._stack = stack.pop_all()

    def open_browser(self) -> bool:
        """Open the page in the user's browser.

        Returns:
            Whether a browser was found.
        """
        return webbrowser.open(self._access.address_for_browser())

    def wait(self) -> None:
        """Serve the page until Ctrl+C is pressed, or another thread closes it."""
        while self._thread.is_alive():
            self._thread.join(_POLL_SECONDS)  # on Windows, an endless wait ignores Ctrl+C

    @property
    def unsaved_command(self) -> str | None:
        """The command that would store the user's work, if the page holds some that is unsaved."""
        return self._workspace.unsaved_command()

    def close(self) -> None:
        """Stop the server and close the files. Work that was not saved is lost."""
        self._server.should_exit = self._workspace.is_closing = True
        self._thread.join()
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()


def _name(path: StrPath | None) -> str | None:
    return None if path is None else os.fspath(path)


def _listen(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InvalidValueError(f"--port is a number up to 65535, not {port}")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os_reason(error).partition(" (while")[0]
        raise FileAccessError(
            f"cannot listen on port {port}: {reason}; try another --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each tile waits 40 ms
    return listener
