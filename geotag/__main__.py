"""Starts the command, as `geotag` or as `python -m geotag`."""

import gc


def main() -> None:
    # Searching for garbage while the modules load was measured at 6% of a single edit.
    gc.set_threshold(100_000)
    from geotag import cli
    from geotag.cli.deferred import defer_unused_pyproj

    defer_unused_pyproj()
    try:
        cli.main()
    finally:
        # This spares the search for garbage at exit, which was measured at 16% of a single edit.
        gc.freeze()


if __name__ == "__main__":
    main()
