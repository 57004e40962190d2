"""A TIFF as pages with georeferencing tags."""

from collections.abc import Sequence
from typing import Literal

from geotag.errors import InvalidValueError, TiffError
from geotag.model.page import Overview, Page
from geotag.model.tags import GEO_TAGS, STANDARD_TAGS, GeoTag, RawTags
from geotag.sidecars.beside import Companion
from geotag.sidecars.format import Host, PointsOptions
from geotag.sidecars.load import Sidecar, load_companions
from geotag.tiff.fields import Tag
from geotag.tiff.reader import MAX_VALUE_BYTES, Directory, Tiff

PageChoice = int | Literal["all"] | None
MAX_TIEPOINTS = 350_000

_INCH_OR_CM = (2, 3)


def read_tags(tiff: Tiff, directory: Directory) -> RawTags:
    present = directory.by_tag
    if len(present) != len(directory.entries):  # a tag is repeated
        return RawTags._make([tiff.field(directory, tag) for tag in GEO_TAGS])
    return RawTags._make(
        [entry and tiff.entry_field(entry) for entry in map(present.get, GEO_TAGS)]
    )


def require_readable(tags: RawTags) -> RawTags:
    if unreadable := tags.unreadable():
        raise TiffError(
            tags.over_the_limit(unreadable[0])
            or f"the file is cut short or damaged: {unreadable[0].name} cannot be read "
            "(its value lies outside the file or has an unknown type)"
        )
    return tags


def needs_sorting(tiff: Tiff, directory: Directory) -> bool:
    """Return whether a directory's entries are out of order, or repeated exactly.

    A repeated georeferencing tag does not count: `RawTags` holds it, and an edit drops it.
    """
    if not directory.table.in_order:
        return True
    if len(directory.entries) == len(directory.by_tag):
        return False
    others = [(e[0], tiff.entry_field(e)) for e in directory.entries if e[0] not in STANDARD_TAGS]
    return len(set(others)) < len(others)


class Image:
    """An open image: a TIFF or, in the subclass `SidecarImage`, a picture with sidecars.

    `directories[n]` are those of page n: its own, then its overviews' and masks'.
    """

    format = "tiff"

    def __init__(self, tiff: Tiff) -> None:
        self.tiff, self.source = tiff, tiff.source
        self.directories: list[list[Directory]] = []
        values = 0
        for directory in tiff.directories:
            entry = directory.by_tag.get(GeoTag.ModelTiepointTag)
            # One that is too large to read has its own finding, and can be replaced.
            values += entry[2] if entry and 8 * entry[2] <= MAX_VALUE_BYTES else 0
            if values > 6 * MAX_TIEPOINTS:
                raise TiffError(f"the file is over the limit of {MAX_TIEPOINTS:,} tiepoints")
            if tiff.is_companion(directory):
                self.directories[-1].append(directory)
            else:
                self.directories.append([directory])

    def page(self, number: int) -> Page:
        tiff, count = self.tiff, len(self.directories)
        if not 0 <= number < count:
            if tiff.damage:
                raise TiffError(tiff.damage[0])
            pages = "only page 0" if count == 1 else f"pages 0 to {count - 1}"
            raise InvalidValueError(f"there is no page {number}: the file has {pages}")
        own, *others = self.directories[number]
        overviews = [Overview(*tiff.image_size(each), read_tags(tiff, each)) for each in others]
        return Page(number, *tiff.image_size(own), read_tags(tiff, own), tuple(overviews))

    def readable_page(self, number: int) -> Page:
        page = self.page(number)
        require_readable(page.tags)
        return page

    def host(self, path: str, page: Page) -> Host:
        tiff, own = self.tiff, self.directories[page.number][0]
        fields = (tiff.field(own, tag) for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
        dpi = tuple(number for field in fields if field for number in field.numbers()[:1])
        in_inches = (
            tiff.integer(own, Tag.RESOLUTION_UNIT) in _INCH_OR_CM
            and len(dpi) == 2
            and all(0 < n < 1e9 for n in dpi)
        )
        bands = tiff.integer(own, Tag.SAMPLES_PER_PIXEL) or 1
        return Host(page.ref, PointsOptions(), path, bands, dpi if in_inches else ())

    def sidecars(self, path: str, companions: Sequence[Companion], page: Page) -> list[Sidecar]:
        """Load the image's sidecars. They describe only the first page, so other pages get none."""
        return (
            load_companions(companions, self.host(path, page))
            if companions and not page.number
            else []
        )

    def georeferenced(self) -> list[int]:
        """The numbers of the pages that have georeferencing, or else page 0."""
        if len(self.directories) == 1:
            return [0]
        firsts = (read_tags(self.tiff, own) for own, *_ in self.directories)
        return [number for number, tags in enumerate(firsts) if tags.is_georeferenced] or [0]

    def chosen(self, choice: PageChoice) -> list[int]:
        if choice is None:
            return self.georeferenced()
        if choice == "all":
            return list(range(len(self.directories)))
        if not isinstance(choice, int):
            raise InvalidValueError(f"--page must be a number or 'all', not {choice!r}")
        return [choice]
