"""Applies an operation in memory and plans the writes. Edits, trials and `embed` all come here."""

from collections.abc import Sequence
from typing import NamedTuple

from geotag.access.image import Image, needs_sorting, require_readable
from geotag.errors import EditRefusedError
from geotag.model.page import Page
from geotag.model.tags import GEO_TAGS
from geotag.operations.base import EditContext, Operation
from geotag.runs.log_records import Record, tag_edits
from geotag.runs.options import EditOptions
from geotag.runs.sidecar_edit import as_stored
from geotag.runs.stale_sidecars import settle_sidecars
from geotag.tiff.plan import Plan, Request, plan_edit
from geotag.tiff.survey import Survey


class Prepared(NamedTuple):
    """The pages after an edit, its record (still without a path) and the writes that it takes."""

    pages: list[Page]
    record: Record
    plan: Plan
    sidecar_warnings: Sequence[str]


def prepare(
    context: EditContext,
    pages: Sequence[Page],
    operation: Operation,
    options: EditOptions,
    *,
    stored: Sequence[Page] | None = None,
) -> Prepared:
    """Work out all that an operation does to these pages, or raise. Nothing is written.

    `stored` are the pages in the file, where `pages` already show an edit that is not yet written.
    Afterwards, `context.sidecars` are the sidecars as the edit leaves them.
    """
    unchosen = options.page is None and len(pages) > 1
    if unchosen and not operation.inspects_first:
        raise _needs_page(pages)
    new = [as_stored(page, operation.apply(page, context), context) for page in pages]
    if unchosen and new != list(pages):
        raise _needs_page(pages)
    for page in new:
        require_readable(page.tags)
    pairs = zip(stored or pages, new, strict=True)
    edits = tuple([edit for was, now in pairs if was is not now for edit in tag_edits(was, now)])
    record, warnings = Record("", edits, (), context.sorts, context.move_home), []
    if context.sidecars or pages[0].in_sidecars:
        update = context.update_sidecars or options.sidecars == "update"
        settled = settle_sidecars(pages[0], new[0], context, update=update)
        record = record._replace(sidecars=tuple(settled.rewrites), hidden=settled.hidden)
        context.sidecars, warnings = settled.afterwards, settled.warnings
    if pages[0].in_sidecars:
        return Prepared(
            new, Record("", (), record.sidecars, hidden=record.hidden), Plan(), warnings
        )
    return Prepared(
        new, record, plan_record(context.image, context.survey, record, options), warnings
    )


def plan_record(image: Image, survey: Survey, record: Record, options: EditOptions) -> Plan:
    """Plan the writes that give a TIFF the tags that a record ends with."""
    changes = {
        image.directories[each.page][each.level].offset: each.after.changes_from(each.before)
        for each in record.directories
    }
    tiff = image.tiff
    tidy = {d.offset for d in tiff.directories if needs_sorting(tiff, d)} if record.sorts else ()
    request = Request(changes, GEO_TAGS, tidy, record.moves_home, options.allow_cog_break)
    return plan_edit(survey, request)


def _needs_page(pages: Sequence[Page]) -> EditRefusedError:
    return EditRefusedError(
        f"{len(pages):,} pages of this file are georeferenced, so say which to edit, "
        "with --page N or --page all"
    )
