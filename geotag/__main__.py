"""Starts and ends the command's process. Most runs are so short that this is a tenth of them."""

import gc
import os
import sys
import threading
from contextlib import suppress


def main() -> None:
    gc.set_threshold(100_000)  # loading modules makes no garbage worth a search
    from geotag import cli

    try:
        cli.main()
    except SystemExit as end:
        # Tearing the modules down is needless, unless a library has left work for the exit.
        work_left = "atexit" in sys.modules or threading.active_count() > 1
        if isinstance(end.code, int) and not work_left:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(end.code)
        raise


if __name__ == "__main__":
    main()
