"""Raw tags as JSON and back, without loss. The JSON dump and the undo log share this form."""

import math
import struct
from typing import Any

from geotag.model.tags import GEO_TAGS, RawTags
from geotag.tiff.fields import TYPE_SIZES, Field, FieldType

# What decoding raises for JSON of the wrong shape.
SHAPE_ERRORS = (KeyError, TypeError, ValueError, AttributeError, OverflowError, struct.error)
_NAMES = tuple(map(str, GEO_TAGS))


def tags_to_json(tags: RawTags) -> dict[str, Any]:
    return {tag: _field_to_json(value) for tag, value in zip(_NAMES, tags, strict=True) if value}


def tags_from_json(stored: dict[str, Any]) -> RawTags:
    if unknown := stored.keys() - _NAMES:
        raise ValueError(f"tag {min(unknown)} is not a georeferencing tag")
    return RawTags(*(_field(stored[tag]) if tag in stored else None for tag in _NAMES))


def _field_to_json(value: Field) -> dict[str, Any]:
    stored: dict[str, Any] = {"type": value.type, "count": value.value_count}
    if value.pointer is not None:
        stored["pointer"] = value.pointer
    elif value.type == FieldType.ASCII:
        stored["text"] = value.data.decode("latin-1")
    elif math.isfinite(sum(units := value.units())):
        stored["values"] = units
    else:
        stored["hex"] = value.data.hex()
    if value.repeats:
        stored["repeats"] = [_field_to_json(repeat) for repeat in value.repeats]
    return stored


def _field(stored: dict[str, Any]) -> Field:
    kind, count = int(stored["type"]), int(stored["count"])
    repeats = tuple(map(_field, stored.get("repeats", ())))
    if "pointer" in stored:
        pointer = int(stored["pointer"])
        struct.pack("<HQQ", kind, count, pointer)  # raises unless they fit an entry
        return Field(kind, count, b"", pointer, repeats)
    if "values" in stored:
        # Some JSON tools write 1 as 1.0.
        whole = kind not in (FieldType.FLOAT, FieldType.DOUBLE)
        units = [int(unit) if whole and unit == int(unit) else unit for unit in stored["values"]]
        data = Field.of(kind, units).data
    else:
        data = (
            stored["text"].encode("latin-1") if "text" in stored else bytes.fromhex(stored["hex"])
        )
    if len(data) != count * TYPE_SIZES[kind]:
        raise ValueError(f"a tag's count of {count} does not match its values")
    return Field(kind, count, data, None, repeats)
