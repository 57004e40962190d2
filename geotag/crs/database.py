"""Finds and opens `proj.db`, the database of CRSs that pyproj uses."""

import os
import threading
import warnings
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

from geotag.errors import FileAccessError

if TYPE_CHECKING:
    import sqlite3

_VARIABLES = ("PROJ_DATA", "PROJ_LIB")  # pyproj obeys the first that is set
_local = threading.local()


@cache
def database_path() -> str:
    """Return the path of the database, after checking that pyproj can use it.

    pyproj's wheels hold their own. Other builds, such as conda's, follow an environment variable,
    which other software often points at a database of another version.

    Raises:
        FileAccessError: The database is unusable. It is no `CrsError`, which would be taken for a
            fault of the image.
    """
    spec = find_spec("pyproj")
    package = os.path.dirname(spec.origin or "") if spec else ""
    bundled = os.path.join(package, "proj_dir", "share", "proj", "proj.db")
    if os.path.exists(bundled):
        return bundled
    with warnings.catch_warnings(action="ignore"):  # pyproj only warns of an unusable database
        from pyproj import CRS, datadir
        from pyproj.exceptions import DataDirError, ProjError

        folders: list[str] = []
        try:
            listed = datadir.get_data_dir().split(os.pathsep)
            folders = sorted(listed, key=lambda f: not os.path.exists(os.path.join(f, "proj.db")))
            if folders != listed:
                datadir.set_data_dir(os.pathsep.join(folders))  # it looks only in the first
            CRS.from_epsg(4326)
        except (DataDirError, ProjError):
            raise FileAccessError(_why_unusable(folders)) from None
    return os.path.join(folders[0], "proj.db")


def _why_unusable(folders: list[str]) -> str:
    if not folders:
        return "pyproj cannot find its database of CRSs, proj.db; reinstall pyproj"
    what = (
        f"pyproj cannot use the database of CRSs {os.path.join(folders[0], 'proj.db')}, which is "
        "damaged or belongs to another version of PROJ"
    )
    name = next((each for each in _VARIABLES if each in os.environ), None)
    if name and folders[0] in os.environ[name].split(os.pathsep):
        return f"{what}; unset the environment variable {name}, which points there"
    return f"{what}; reinstall pyproj"


def connection() -> "sqlite3.Connection":
    """Return this thread's read-only connection to the database."""
    # A connection must not cross a fork.
    if getattr(_local, "process", None) != os.getpid():
        import sqlite3
        from pathlib import Path

        address = Path(database_path()).absolute().as_uri() + "?mode=ro&immutable=1"
        # SQLite takes a network share's server only as the start of the path.
        address = address if address.startswith("file:///") else "file://" + address[5:]
        try:
            _local.connection = sqlite3.connect(address, uri=True)
        except sqlite3.Error as error:
            raise FileAccessError(f"cannot open pyproj's database of CRSs: {error}") from error
        _local.process = os.getpid()
    found: sqlite3.Connection = _local.connection
    return found
