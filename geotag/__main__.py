"""Starts the command, as `geotag` or as `python -m geotag`."""

import gc


def main() -> None:
    # Searching for garbage while the modules load was measured at 6% of a single edit.
    gc.set_threshold(100_000)
    from geotag import cli

    try:
        cli.main()
    finally:
        gc.freeze()  # and searching while the interpreter shuts down, at 16%


if __name__ == "__main__":
    main()
