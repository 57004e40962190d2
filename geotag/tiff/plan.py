"""Plans an edit: from a file's layout and the new tags to ordered steps. It never writes."""

from collections.abc import Collection, Container, Mapping
from types import MappingProxyType
from typing import NamedTuple

from geotag.errors import EditRefusedError
from geotag.tiff import cog
from geotag.tiff.allocate import allocate
from geotag.tiff.draft import Draft, TagChanges
from geotag.tiff.fields import TYPE_SIZES, Tag
from geotag.tiff.ghost import SOUND_MARK
from geotag.tiff.leftovers import Leftovers, find_leftovers
from geotag.tiff.reader import Directory
from geotag.tiff.space import free_space
from geotag.tiff.spans import in_one_sector, subtract
from geotag.tiff.steps import Layout, Step, Write, order_steps, patch
from geotag.tiff.survey import TABLE, Extent, Survey

# Values that hold offsets into themselves: maker notes, DNG private data, microscope blocks.
_SELF_REFERRING_TAGS = frozenset({33628, 33629, 33630, 33631, 34361, 34362, 34412, 37500, 50740})


class Request(NamedTuple):
    """What to change, by directory offset.

    `own_tags` are the caller's: their values are the first to go to the end of the file.
    `tidy` directories get their entries sorted. `move_home` restores a COG's layout if it can.
    """

    changes: Mapping[int, TagChanges] = MappingProxyType({})
    own_tags: Container[int] = frozenset()
    tidy: Collection[int] = ()
    move_home: bool = False
    allow_cog_break: bool = False


class Plan(NamedTuple):
    steps: tuple[Step, ...] = ()
    old_size: int = 0
    notes: tuple[str, ...] = ()
    cog_restored: bool = False


def plan_edit(survey: Survey, request: Request) -> Plan:
    tiff = survey.tiff
    leftovers = find_leftovers(survey)
    interrupted = leftovers.tail_start is not None
    if not (request.changes or request.tidy or request.move_home or interrupted):
        return Plan()
    _refuse_damage(survey, request)
    if not (request.tidy or interrupted or (request.move_home and cog.meant_as_cog(survey))):
        writes = _in_place(survey, request)
        if writes and (steps := patch(tiff.source, writes)) is not None:
            return Plan(tuple(steps), tiff.source.size)
    notes = ["reclaimed the space that an interrupted edit left"] if interrupted else []

    layout = _restored_cog(survey, request, leftovers) if request.move_home else None
    restored = layout is not None
    last_writes = []
    if restored and survey.ghost and (mark := survey.ghost.broken_mark):
        last_writes.append(Write(mark, SOUND_MARK, tiff.source.read(mark, len(SOUND_MARK))))
    if layout is None:
        if not (request.changes or request.tidy or interrupted):
            return Plan()
        layout = _keep_front(survey, request, leftovers, notes)
    if (
        cog.meant_as_cog(survey)
        and cog.in_cog_order(survey, _table_places(layout))
        and any(
            at >= survey.data_start > (piece.origin or 0) for piece, at in layout.places.items()
        )
    ):
        notes.append(
            "still a valid COG, but some tag values now lie at the end of the file: "
            "a remote reader needs one more request"
        )
    return Plan(tuple(order_steps(layout, last_writes)), tiff.source.size, tuple(notes), restored)


def _refuse_damage(survey: Survey, request: Request) -> None:
    if survey.tiff.damage:
        raise EditRefusedError(survey.tiff.damage[0])
    # Whatever an edit appended would be read as the missing bytes.
    for extent in survey.overruns:
        if extent.tag not in request.changes.get(extent.directory, ()):
            raise EditRefusedError(survey.tiff.past_the_end(extent.describe(), extent.end))


def _in_place(survey: Survey, request: Request) -> list[Write] | None:
    """Return writes that replace values where they lie, or None if that is not enough.

    Most edits give new numbers to values of their own, and need no layout at all.
    """
    tiff, writes = survey.tiff, []
    for directory in tiff.directories:
        for tag, value in request.changes.get(directory.offset, {}).items():
            entry = directory.by_tag.get(tag)
            if entry is None or value is None or value.repeats or entry[1:3] != value[:2]:
                return None
            extent = Extent(entry[3], entry[3] + len(value.data), directory.offset, tag)
            if (
                len(value.data) <= tiff.dialect.inline_size
                or len(directory.by_tag) != len(directory.entries)
                or extent in survey.contested
                or survey.overruns
            ):
                return None
            writes.append(Write(extent.start, tiff.dialect.reorder(value.type, value.data)))
    return writes


def _table_places(layout: Layout) -> dict[int, int]:
    return {offset: layout.places[table] for offset, table in layout.draft.tables.items()}


def _restored_cog(survey: Survey, request: Request, leftovers: Leftovers) -> Layout | None:
    if not (cog.meant_as_cog(survey) and cog.tiles_undisturbed(survey)):
        return None
    home = cog.way_home(survey)
    both = Leftovers(
        [*leftovers.free, *home.free], home.homes | leftovers.homes, leftovers.tail_start
    )
    layout = _lay_out(survey, request, both, slide=True, gather=bool(home.homes))
    places = _table_places(layout)
    at_home = places[survey.tiff.first.offset] == survey.first_home
    return layout if at_home and cog.in_cog_order(survey, places) else None


def _keep_front(survey: Survey, request: Request, leftovers: Leftovers, notes: list[str]) -> Layout:
    """Return a layout that keeps directories at the start of the file, if they were there."""
    layout = _lay_out(survey, request, leftovers, slide=False)
    homes = leftovers.homes
    if not cog.starts_at_front(survey, homes):
        return layout
    first = survey.tiff.first.offset
    in_order = cog.in_cog_order(survey, homes)

    def keeps_front(candidate: Layout) -> bool:
        places = _table_places(candidate)
        return places.get(first, first) == homes.get(first, first) and (
            not in_order or cog.in_cog_order(survey, places)
        )

    if keeps_front(layout):
        return layout
    slid = _lay_out(survey, request, leftovers, slide=True)
    if keeps_front(slid):
        return slid
    if in_order and cog.meant_as_cog(survey):
        if not request.allow_cog_break:
            raise EditRefusedError(
                "this COG has no room for the new tags ahead of its pixels; "
                "--allow-cog-break edits it anyway and leaves an ordinary GeoTIFF"
            )
        notes.append("the file is no longer a valid COG: its directory moved to the end")
    elif in_order and Tag.TILE_OFFSETS in survey.tiff.first.by_tag:
        notes.append(
            "the tags no longer fit at the start of the file and moved to its end, so the file "
            "is no COG"
        )
    return layout


def _lay_out(
    survey: Survey, request: Request, leftovers: Leftovers, *, slide: bool, gather: bool = False
) -> Layout:
    """Decide where each changed directory and value goes.

    `slide`: all that precedes the pixels may shift. `gather`: the first page's values return.
    """
    tiff, homes = survey.tiff, leftovers.homes
    size = tiff.source.size
    tail_start = size if leftovers.tail_start is None else leftovers.tail_start
    touched = {*request.changes, *request.tidy}
    if tail_start < size:
        touched |= {extent.directory for extent in survey.extents if extent.start >= tail_start}
    if slide:
        touched |= {each.offset for each in tiff.chain if each.offset < survey.data_start}
        touched.add(tiff.first.offset)
    directories, link = _rewritten(survey, touched)
    same_sizes = not slide and all(
        _keeps_sizes(directory, request.changes.get(directory.offset, {}))
        for directory in directories
    )

    colliding = {extent for pair in survey.collisions for extent in pair}

    def may_move(extent: Extent) -> bool:
        if extent.start >= tail_start:
            return extent not in colliding  # all that share it are rewritten too
        if same_sizes or extent in survey.contested:
            return False
        if extent.tag in request.own_tags:
            return slide or extent.directory in request.changes
        return (
            slide
            and (gather or extent.start < survey.data_start)
            and extent.tag not in _SELF_REFERRING_TAGS
            and not survey.may_be_pointed_at(extent.start, extent.end)
        )

    draft = Draft(tiff, may_move)
    offsets = {directory.offset for directory in directories}
    for directory in directories:
        draft.add(
            directory,
            request.changes.get(directory.offset, {}),
            relink=any(child.offset in offsets for child in directory.children),
            tidy=directory.offset in request.tidy,
        )
    taken: set[int] = set()
    for piece in draft.pieces():
        if piece.origin is None or not (same_sizes or piece.tag not in request.own_tags):
            continue
        home = homes.get(piece.origin, piece.origin)
        returning = gather and piece.tag != TABLE and home >= survey.data_start
        if home not in taken and not returning:
            piece.home = home
            taken.add(home)
    free = free_space(survey, draft.released, leftovers.free, with_gaps=not same_sizes)
    if slide:
        free = subtract(free, [(0, homes.get(tiff.first.offset, tiff.first.offset))])
    places, new_size = allocate(list(draft.pieces()), free, size, request.own_tags)
    return Layout(draft, places, free, new_size, link, tail_start)


def _keeps_sizes(directory: Directory, changes: TagChanges) -> bool:
    for tag, value in changes.items():
        entry = directory.by_tag.get(tag)
        if entry is None or value is None or value.repeats:
            return False
        if len(value.data) != TYPE_SIZES.get(entry[1], 0) * entry[2]:
            return False
    return True


def _rewritten(survey: Survey, touched: set[int]) -> tuple[list[Directory], int]:
    """The directories that one pointer must switch together, and where that pointer is."""
    tiff = survey.tiff
    parents = {
        each.parent.offset for each in tiff.directories if each.parent and each.offset in touched
    }
    positions = [
        position
        for position, directory in enumerate(tiff.chain)
        if directory.offset in touched or directory.offset in parents
    ] or [0]
    width = tiff.dialect.inline_size
    colliding = {extent.start for pair in survey.collisions for extent in pair}
    first = positions[0]
    # A pointer across two sectors could tear, so the edit then starts a directory earlier.
    while first and not (
        in_one_sector(tiff.chain[first - 1].end - width, tiff.chain[first - 1].end)
        and tiff.chain[first - 1].offset not in colliding
    ):
        first -= 1
    if not first and 0 in colliding:
        raise EditRefusedError("damaged TIFF: a tag's value or pixel data overlaps the header")
    directories: list[Directory] = []
    for directory in tiff.chain[first : positions[-1] + 1]:
        directories.append(directory)
        if directory.offset in parents:
            directories += directory.children
    return directories, tiff.chain[first - 1].end - width if first else width
