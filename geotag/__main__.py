"""Starts and ends the command's process.

Sparing Python two of its chores was measured at a quarter of a single edit: the search for
garbage while modules load (6%), and tearing them down (18%).
"""

import atexit
import gc
import os
import sys
import threading
from contextlib import suppress


def main() -> None:
    gc.set_threshold(100_000)
    from geotag import cli

    try:
        cli.main()
    except SystemExit as end:
        # A kill during the teardown would also make a finished run look interrupted.
        if isinstance(end.code, int) and threading.active_count() == 1:
            atexit._run_exitfuncs()
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(end.code)
        raise


if __name__ == "__main__":
    main()
