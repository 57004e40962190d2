"""Starts and ends the command's process."""

import atexit
import os
import sys
import threading
from contextlib import suppress

from geotag import cli


def main() -> None:
    try:
        cli.main()
    except SystemExit as end:
        # Tearing the modules down was measured at a fifth of a single edit. A kill in that
        # time would also make a finished run look interrupted.
        if isinstance(end.code, int) and threading.active_count() == 1:
            atexit._run_exitfuncs()
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(end.code)
        raise


if __name__ == "__main__":
    main()
