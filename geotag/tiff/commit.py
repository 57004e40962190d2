"""Carries out a plan. This is the only code that changes a TIFF."""

import os
from contextlib import suppress

from geotag.errors import FileAccessError, UnconfirmedWriteError, os_reason
from geotag.tiff import disk
from geotag.tiff.plan import Plan
from geotag.tiff.steps import Step, Truncate, Write


def commit(descriptor: int, plan: Plan) -> None:
    committed = False
    for step in plan.steps:
        try:
            _perform(descriptor, step)
            committed = committed or (isinstance(step, Write) and step.replaces is not None)
        except BaseException as error:
            with suppress(OSError):
                _back_out(descriptor, step, None if committed else plan.old_size)
            if not isinstance(error, OSError):
                raise
            if committed:
                raise unconfirmed(error) from error
            reason = f"cannot write ({os_reason(error)}); the file keeps its old tags"
            raise FileAccessError(reason) from error


def unconfirmed(error: OSError) -> UnconfirmedWriteError:
    return UnconfirmedWriteError(
        f"cannot write ({os_reason(error)}); the new tags are written but not confirmed: "
        "check with geotag info, and run geotag fix to tidy the file"
    )


def _perform(descriptor: int, step: Step) -> None:
    if isinstance(step, Write):
        disk.write_at(descriptor, step.offset, step.data)
    elif isinstance(step, Truncate):
        os.ftruncate(descriptor, step.size)
    else:
        disk.sync(descriptor)


def _back_out(descriptor: int, failed: Step, old_size: int | None) -> None:
    """Mends a visible write that may have stopped half way, and drops an unused detour."""
    if isinstance(failed, Write) and failed.replaces is not None:
        disk.write_at(descriptor, failed.offset, failed.replaces)
        disk.sync(descriptor)
    if old_size is not None and os.fstat(descriptor).st_size > old_size:
        os.ftruncate(descriptor, old_size)
