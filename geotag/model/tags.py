"""The georeferencing tags of one directory, exactly as stored."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from geotag.keys.directory import (
    ASCII_TAG,
    DIRECTORY_TAG,
    DOUBLES_TAG,
    KeyDirectory,
    KeyTags,
    parse_keys,
)
from geotag.tiff.fields import TYPE_SIZES, Field, FieldType
from geotag.tiff.reader import MAX_VALUE_BYTES


class GeoTag(IntEnum):
    """The numbers of the tags that `RawTags` holds, in the order of its fields."""

    ModelPixelScaleTag = 33550
    IntergraphMatrixTag = 33920
    ModelTiepointTag = 33922
    ModelTransformationTag = 34264
    GeoKeyDirectoryTag = DIRECTORY_TAG
    GeoDoubleParamsTag = DOUBLES_TAG
    GeoAsciiParamsTag = ASCII_TAG
    GDAL_NODATA = 42113
    RPCCoefficientTag = 50844


GEO_TAGS = tuple(map(int, GeoTag))

# The fields that are no part of GeoTIFF. Only an edit that names one changes it.
EXTRAS = ("nodata", "rpc")
STANDARD_TAGS = GEO_TAGS[: -len(EXTRAS)]


class RawTags(NamedTuple):
    """The georeferencing tags of one directory, faults included. An absent tag is None."""

    scale: Field | None = None
    legacy: Field | None = None
    tiepoints: Field | None = None
    matrix: Field | None = None
    directory: Field | None = None
    doubles: Field | None = None
    text: Field | None = None
    nodata: Field | None = None
    rpc: Field | None = None

    @property
    def key_tags(self) -> KeyTags:
        return self.directory, self.doubles, self.text

    @property
    def key_directory(self) -> KeyDirectory:
        return parse_keys(self.directory, self.doubles, self.text)

    @property
    def legacy_matrix(self) -> Field | None:
        """Tag 33920 if it holds the matrix of GeoTIFF 0.2, and not Intergraph's own data."""
        return self.legacy if self.legacy and self.legacy.value_count == 16 else None

    @property
    def placement_tags(self) -> tuple[Field | None, ...]:
        return self.scale, self.legacy_matrix, self.tiepoints, self.matrix

    @property
    def has_placement(self) -> bool:
        return any(self.placement_tags)

    @property
    def is_georeferenced(self) -> bool:
        return self.has_placement or any(self.key_tags)

    def with_placement(
        self,
        *,
        scale: Field | None = None,
        tiepoints: Field | None = None,
        matrix: Field | None = None,
    ) -> "RawTags":
        """Return a copy whose position is in these tags alone. Intergraph's data stays."""
        legacy = None if self.legacy_matrix else self.legacy
        return RawTags(scale, legacy, tiepoints, matrix, *self[4:])

    def with_key_tags(self, key_tags: KeyTags) -> "RawTags":
        return RawTags(self.scale, self.legacy, self.tiepoints, self.matrix, *key_tags, *self[7:])

    def with_extras(self, other: "RawTags", names: Iterable[str] = EXTRAS) -> "RawTags":
        return self._replace(**{name: getattr(other, name) for name in names})

    def unreadable(self) -> list[GeoTag]:
        """Return the tags whose values are damaged, or are over the size limit."""
        return [
            GeoTag(GEO_TAGS[n])
            for n in range(len(STANDARD_TAGS))
            if (value := self[n]) and value.pointer is not None
        ]

    def over_the_limit(self, tag: GeoTag) -> str | None:
        """Name the limit that a tag's value is too large for, or return None if it is within it."""
        value = self[GEO_TAGS.index(tag)]
        size = TYPE_SIZES.get(value.type, 0) if value else 0
        if value is None or value.value_count * size <= MAX_VALUE_BYTES:
            return None
        if tag == GeoTag.ModelTiepointTag:
            count, limit = value.value_count // 6, MAX_VALUE_BYTES // size // 6
            return f"{count:,} tiepoints are over geotag's limit of {limit:,} for one image"
        return (
            f"{tag.name} has {value.value_count:,} values, which is over geotag's limit of "
            f"{MAX_VALUE_BYTES >> 20} MiB for one tag"
        )

    def changes_from(self, old: "RawTags") -> dict[int, Field | None]:
        """Return the new value of each tag that differs, with None for a removed tag."""
        return {tag: new for tag, new, was in zip(GEO_TAGS, self, old, strict=True) if new != was}

    def as_extratags(self) -> list[tuple[int, int, int, Any, bool]]:
        """Return the tags as the `extratags` argument of tifffile's writer."""
        return [
            (
                tag,
                value.type,
                value.value_count,
                value.data if value.type == FieldType.ASCII else value.units(),
                True,
            )
            for tag, value in zip(GEO_TAGS, self, strict=True)
            if value
        ]
