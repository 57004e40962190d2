"""Starts and ends the command's process. Most runs are so short that this is a tenth of them."""

import gc
import os
import sys
from contextlib import suppress


def main() -> None:
    gc.set_threshold(100_000)  # loading modules makes no garbage worth a search
    from geotag import cli

    try:
        cli.main()
    except SystemExit as end:
        # Tearing the modules down is needless, unless a library has left work for the exit.
        if isinstance(end.code, int) and "atexit" not in sys.modules and not _has_threads():
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(end.code)
        raise


def _has_threads() -> bool:
    import threading

    return threading.active_count() > 1


if __name__ == "__main__":
    main()
