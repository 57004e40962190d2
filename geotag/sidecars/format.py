"""The base class of sidecar formats, and the values that their readers and writers exchange."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal, NamedTuple

from geotag.errors import SidecarError
from geotag.files import MAX_TEXT_FILE_BYTES, RASTER_SUFFIXES, read_whole
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.tiff.source import ByteSource


class Aspect(Flag):
    """The parts of georeferencing that a sidecar can hold, or that an edit can change."""

    NOTHING = 0
    PLACEMENT = auto()
    CRS = auto()
    RPC = auto()
    NODATA = auto()
    BOTH = PLACEMENT | CRS

    @classmethod
    def of(cls, ref: Georeference) -> "Aspect":
        placement = cls.PLACEMENT if ref.is_placed else cls.NOTHING
        return placement | cls(cls.CRS.value * bool(ref.crs) | cls.RPC.value * bool(ref.rpc))


@dataclass(frozen=True)
class PointsOptions:
    """How to read a control-point file whose layout geotag cannot work out by itself.

    Attributes:
        columns: What each column holds, in order, such as `["name", "x", "y", "col", "row"]`.
        rows: How rows are counted: `"down"` from the top, `"up"` from the bottom, or `"negative"`
            for minus the row, as QGIS writes it.
        source: What the two image columns hold: `"pixel"` positions, the image's present `"map"`
            coordinates, or inches, for which you give the scan's dots per inch.
        decimal: The decimal mark, where a number such as 1,234 could be read in two ways.
    """

    columns: Sequence[str] | None = None
    rows: Literal["down", "up", "negative"] | None = None
    source: Literal["pixel", "map"] | float | None = None
    decimal: Literal[".", ","] | None = None


class Host(NamedTuple):
    """What a reader may need to know of the image that a sidecar is for."""

    ref: Georeference = Georeference()
    options: PointsOptions = PointsOptions()
    path: str = ""
    bands: int = 0
    resolution: tuple[float, ...] = ()  # pixels to an inch, or to a centimetre
    companions: tuple[str, ...] = ()


NO_HOST = Host()


class Subject(NamedTuple):
    """The image of an export.

    `link` leads to it from the exported file, and `location` from here.
    """

    name: str
    link: str
    location: str
    is_cog: bool = False  # found out only for a format that `names_media_type`


class Content(NamedTuple):
    """What one sidecar says about its image.

    `ref` holds the placement and CRS that the sidecar gives, and nothing that it does not.
    """

    ref: Georeference
    page: Page | None = None  # from a format that holds whole tags
    # How far rounding can have moved a term of the transform, and a map position.
    term_rounding: float = 0.0
    position_rounding: float = 0.0
    opaque: Aspect = Aspect.NOTHING  # what it overrides in a way that geotag cannot read
    on_the_ground: bool = False  # it says where the image is, and need not be in the image's CRS
    nodata: tuple[str, ...] = ()  # for each band that has its own
    is_relative: bool = False  # it builds on the image's present transform
    by_gdal: Georeference | None = None  # where GDAL makes something else of it
    silent_on: tuple[str, ...] = ()  # the tags that `page` cannot hold
    gdal_can_read: bool = True
    point_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def has_placement(self) -> bool:
        return self.ref.is_placed or self.has_opaque_placement

    @property
    def has_opaque_placement(self) -> bool:
        return Aspect.PLACEMENT in self.opaque


# GDAL takes the source of the lowest rank that has what it looks for.
TAGS_RANK, IGNORED_BY_GDAL = 0, 100
PICTURES = ("jpeg", "png", "bmp", "gif")


class Format:
    """Base class of the sidecar formats.

    Each module in `formats` defines a subclass, and names its one instance `FORMAT`. The subclass
    overrides `read`, `write` and `updated` as far as it supports them.
    """

    name: str
    aliases: tuple[str, ...] = ()  # other names that `export --format` accepts
    suffixes: tuple[str, ...] = ()  # those that tell the format from a file's name alone
    ending = ""  # what `export` puts after the stem, if no suffix; {} is the image's own suffix
    rank = IGNORED_BY_GDAL
    holds = Aspect.BOTH
    companion = False  # it is looked for beside each image
    slot = ""  # of the files that share one, GDAL opens only the first
    in_parts = False  # it may be large, so `read_from` takes only what it needs
    updatable = True  # an edit may rewrite it
    approximates = False  # it sums up another sidecar, and counts only where that is missing
    preferred = False  # `import` takes it before the other companions
    needs_host = False  # it cannot be checked apart from its image
    verbatim = False  # its tags are restored exactly, faults included
    stands_alone = False  # it can be edited with no image
    written_for_pictures = False  # an edit of a JPEG or a PNG stores its result here
    gdal_reads_beside: tuple[str, ...] = ()  # the pictures for which GDAL reads it, as for a TIFF
    last_resort = False  # no companion, but `import` takes it for an image that nothing else places
    joins = False  # one file can hold the exports of a whole run
    always_joins = False  # and there is no file for each image
    names_media_type = False  # its export says whether the image is a COG
    max_bytes = MAX_TEXT_FILE_BYTES

    @property
    def overrides_tags(self) -> bool:
        return self.rank < TAGS_RANK

    def endings(self, suffix: str) -> Sequence[str]:
        """Return the endings, such as ".tfw", for an image's suffix. `export` writes the first."""
        return [self.ending.format(suffix)] if self.ending else self.suffixes

    def may_serve(self, suffix: str, ending: str) -> bool:
        """Whether the file with that ending could belong to a dataset with that suffix."""
        return suffix in RASTER_SUFFIXES and ending in self.endings(suffix)

    def has_name(self, name: str) -> bool:
        return name.endswith(self.suffixes)

    def likeness(self, start: str) -> int:
        """Rate how much a file's first bytes look like this format, from 0 for not at all."""
        return 0

    def recognises(self, head: bytes) -> bool:
        """Return whether a file's first bytes suit this format, whose name others use too."""
        return True

    def read_from(self, source: ByteSource, host: Host) -> Content:
        return self.read(read_whole(source, self.max_bytes), host)

    def read(self, data: bytes, host: Host) -> Content:
        raise SidecarError(f"{self.name} cannot be imported")

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        raise SidecarError(f"{self.name} cannot be exported")

    @property
    def links(self) -> bool:
        return type(self).export is not Format.export

    def export(self, page: Page, subject: Subject, notes: list[str]) -> bytes:
        """Return the file's bytes. Formats that link to their image override this, not `write`."""
        return self.write(page, subject.name, notes)

    def written_over(self, existing: bytes, data: bytes, page: Page) -> bytes | None:
        """Return bytes that can replace an existing file without loss, or None if none can."""
        return None

    def forced_over(self, existing: bytes, data: bytes, page: Page) -> bytes:
        return data

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes | None:
        """Return the file's bytes once it agrees with the page, or None to remove the file."""
        return self.write(page, "", notes) if Aspect.of(page.ref) & self.holds else None

    def stored(self, data: bytes | None, page: Page, edited: Aspect) -> bytes | None:
        """Return a picture's sidecar after an edit, given its old `data`. None means no file."""
        return self.updated(data or b"", page, edited, [])

    def joined(self, exports: Iterable[bytes]) -> Iterator[bytes]:
        return iter(exports)
