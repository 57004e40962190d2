"""Starts and ends the command's process."""

import os
import sys
import threading
from contextlib import suppress

from geotag import cli


def main() -> None:
    try:
        cli.main()
    except SystemExit as end:
        # Tearing the modules down was measured at a fifth of a single edit. It is needless
        # unless a library has left work for the exit.
        work_left = "atexit" in sys.modules or threading.active_count() > 1
        if isinstance(end.code, int) and not work_left:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(end.code)
        raise


if __name__ == "__main__":
    main()
