"""What a delivery is required to be."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from geotag.crs.value import Crs
from geotag.delivery.spec_keys import KEYS, TABLES, VERSION
from geotag.model.geometry import Point
from geotag.model.nodata import NONE

# "required", "forbidden", "optional", or the allowed values.
Requirement = str | tuple[float | str, ...]
_EXAMPLE_TABLES = (
    "",
    "# Tables go last. [tags] and [keys] go by number, and a [[layer]] is for some of the files:",
    *("# [tags]", '# 315 = "required"', "# 274 = [1]"),
    *("# [[layer]]", '# files = "masks/*"', "# bands = 1"),
)


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A specification: what every file of a delivery must have. What is None is not required.

    The attributes are the keys of the TOML file, which `read_spec` reads and `to_toml` writes.

    Attributes:
        crs: The allowed CRSs, one for each zone.
        pixel_size: The width and height of a pixel, in map units.
        raster_type: "area" or "point".
        grid_origin: Any corner of the grid of tiles, in map units. Without `tile_size`, any
            corner of the grid of pixels.
        tile_size: A tile's columns and rows, without its buffer.
        buffer: The pixels on each side that a tile shares with its neighbours.
        name: A pattern for file names, such as "dop_{left:km}_{bottom:km}.tif".
        cog: Whether the parts of each file must be in the order of a COG.
        dtype: The data type, such as "uint8", or several that are allowed.
        bands: The number of bands, or several that are allowed.
        compression: The compression, such as "deflate", or several that are allowed.
        nodata: The nodata value as text, or "none".
        tolerance: How far an edge may be from where it belongs, in pixels.
        vertical_crs: "EPSG:" and the code of the vertical CRS, or "none".
        block_size: The allowed sides of the square tiles inside a file, in pixels.
        overviews: True requires overviews, and False forbids them.
        bigtiff: True requires a BigTIFF, and False forbids it.
        interleave: "pixel" or "band".
        layout: Named checks of a file's structure, such as "ogc-cog".
        tiling: False turns off the search for overlaps, duplicates, holes and strays.
        tags: By TIFF tag number: "required", "forbidden", or a tuple of allowed values.
        keys: The same, by GeoKey number.
        title: The name of the specification, which a report shows.
        not_checked: What the receiver must check in another way, which a report shows.
        layers: Specifications for some of the files. Their attributes replace these.
        files: In a layer, the patterns of the paths that it is for.
        profile: The name of a built-in specification.

    Examples:
        >>> geotag.Spec(bands=3, dtype=("uint8", "uint16")).bands
        3
    """

    crs: tuple[Crs, ...] | None = None
    pixel_size: Point | None = None
    raster_type: str | None = None
    grid_origin: Point | None = None
    tile_size: tuple[int, int] | None = None
    buffer: float | None = None
    name: str | None = None
    cog: bool | None = None
    dtype: str | tuple[str, ...] | None = None
    bands: int | tuple[int, ...] | None = None
    compression: str | tuple[str, ...] | None = None
    nodata: str | None = None
    tolerance: float = 0.01
    vertical_crs: str | None = None
    block_size: tuple[int, ...] | None = None
    overviews: bool | None = None
    bigtiff: bool | None = None
    interleave: str | None = None
    layout: tuple[str, ...] | None = None
    tiling: bool | None = None
    tags: Mapping[int, Requirement] = field(default_factory=dict, hash=False)
    keys: Mapping[int, Requirement] = field(default_factory=dict, hash=False)
    title: str | None = None
    not_checked: str | None = None
    layers: tuple[Spec, ...] = ()
    files: tuple[str, ...] = ()
    profile: str | None = None

    def for_file(self, path: str) -> Spec:
        """Return the specification of one file: this one, with the first layer that matches.

        Of two folders in the path that both name a layer, the one nearer to the file counts.
        """
        if not self.layers:
            return self
        parts = path.replace(os.sep, "/").lower().split("/")
        tails = ["/".join(parts[start:]) for start in reversed(range(len(parts)))]
        chosen, chosen_depth = self, len(tails)
        for layer in self._layers_in_full:
            depth = _depth_of_match(layer.files, tails)
            if depth is not None and (chosen is self or 0 < depth < chosen_depth):
                chosen, chosen_depth = layer, depth
        return chosen

    def to_toml(self) -> str:
        """Return the text of a TOML file, with a comment on every key, ready to edit."""
        lines = [
            "# What geotag validate --spec requires. Remove a line to allow anything.",
            f"version = {VERSION}",
        ]
        for key, about in KEYS.items():
            unset = f"# {key} = {about.example}"
            lines += ["", f"# {about.comment}", _line(key, getattr(self, key)) or unset]
        lines += [*_EXAMPLE_TABLES, *_tables(self, "")]
        for layer in self.layers:
            own = (_line(key, value) for key, value in stated_in(layer).items() if key in KEYS)
            files = layer.files[0] if len(layer.files) == 1 else layer.files
            lines += ["", "[[layer]]", _line("files", files), *own, *_tables(layer, "layer.")]
        return "\n".join([*lines, ""])

    @cached_property
    def _layers_in_full(self) -> list[Spec]:
        return [extended(self, stated_in(layer) | {"layers": ()}) for layer in self.layers]


def stated_in(spec: Spec) -> dict[str, Any]:
    """Return the attributes that differ from their defaults."""
    values = {each.name: getattr(spec, each.name) for each in fields(spec)}
    return {key: value for key, value in values.items() if value != getattr(_NOTHING, key)}


def extended(base: Spec, values: Mapping[str, Any]) -> Spec:
    """Return `base` with these values. Tags and keys are replaced one by one."""
    tables = {name: {**getattr(base, name), **values.get(name, {})} for name in TABLES}
    return replace(base, **{**values, **tables})


def _depth_of_match(patterns: tuple[str, ...], tails: list[str]) -> int | None:
    """Return how many folders a pattern needs in order to match. One with no "/" needs none."""
    for depth, tail in enumerate(tails):
        if any(
            ("/" in each) == bool(depth) and fnmatchcase(tail, each.lower()) for each in patterns
        ):
            return depth
    return None


def _line(key: str, value: Any) -> str:
    if value is None:
        return ""
    if key == "crs":
        texts = [crs.definition if crs.epsg else crs.wkt for crs in value]
        value = texts[0] if len(texts) == 1 else texts
    is_bare = key == "nodata" and value != NONE
    return f"{key} = {value if is_bare else json.dumps(value, ensure_ascii=False)}"


def _tables(spec: Spec, prefix: str) -> Iterator[str]:
    for name in TABLES:
        if table := getattr(spec, name):
            yield from ("", f"[{prefix}{name}]")
            yield from (_line(str(int(number)), wanted) for number, wanted in table.items())


_NOTHING = Spec()
