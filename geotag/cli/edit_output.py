"""Prints what edits did."""

from __future__ import annotations

import os
from collections.abc import Iterator

from geotag.batch.runner import Batch
from geotag.cli import console
from geotag.cli.running import Run
from geotag.editing.result import EditResult


def report_edits(batch: Batch[EditResult], *, as_json: bool, undo: str = "") -> int:
    """`undo` is the command that would reverse the run."""
    run = Run(batch, as_json=as_json, writes=True)
    unsettled = 0
    for result in run:
        run.count(_outcome(result), console.DONE if result.ok else console.FOUND)
        unsettled += not (result.ok or result.skipped)
        if as_json:
            console.say_json(result.to_dict())
        elif result.changed or result.findings or len(batch) == 1:
            console.say(*edit_lines(result))
        console.warn_about(result.path, result.warnings)
    advice = f"; {unsettled:,} left for you to settle" if unsettled else ""
    advice += f"; to take it back: {undo}" if undo and run.counts["changed"] else ""
    return run.finish(advice)


def _outcome(result: EditResult) -> str:
    if result.changed:
        return "would change" if result.dry_run else "changed"
    return "skipped" if result.skipped else "unchanged"


def edit_lines(result: EditResult) -> Iterator[str]:
    if result.changed or not result.findings:
        yield f"{result.path}: {_outcome(result)}"
    for repair in result.repairs if result.changed else ():
        yield f"  {'would mend' if result.dry_run else 'mended'} {repair}"
    for page in result.pages:
        lead = f"page {page.page}: " if page.page or len(result.pages) > 1 else ""
        yield from (f"  {lead}{change}" for change in page.changes)
    for path in result.sidecars:
        yield f"  sidecar {os.path.basename(path)}: " + (
            "removed" if path in result.removed_sidecars else "rewritten"
        )
    for finding in result.findings:
        yield from finding.lines(result.path)
