"""Tile sets, sound and with planted faults."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import tifffile

import geotag
from tests.support import tiffs as t
from tests.support.commands import run

NODATA = 42113


@dataclass
class Tiles:
    """`write` takes a cell, and whatever is to differ from the usual."""

    folder: str = "tiles"
    code: int = 25832
    origin: tuple = (400_000, 5_600_000)
    pixel: float = 100.0
    size: tuple = (10, 10)
    buffer: float = 0
    named: bool = True
    raster_type: int = 1
    tags: dict = field(default_factory=lambda: {NODATA: (t.ASCII, b"0\0")})

    def corner(self, col, row):
        return self.origin[0] + col * self.size[0] * self.pixel, self.origin[1] + row * self.size[
            1
        ] * self.pixel

    def name(self, col, row):
        x, y = self.corner(col, row)
        if not self.named:
            return f"t{(col * 7919 + row * 104729) % 999983}.tif"
        if self.code == 4326:
            return f"{'NS'[y < 0]}{abs(round(y)):02}_{'EW'[x < 0]}{abs(round(x)):03}.tif"
        return f"dop_{x / 1000:.0f}_{y / 1000:.0f}.tif"

    def write(self, col, row, shift=(0, 0), size=None, scale=1, name=None, keys=None, tags=None):
        half = 0.5 * (self.raster_type == 2)
        left, top = self.corner(col, row + 1)
        x = left + (shift[0] - self.buffer + half) * self.pixel
        y = top + (shift[1] + self.buffer - half) * self.pixel
        usual = {1024: 2, 2048: 4326} if self.code == 4326 else {1024: 1, 3072: self.code}
        placed = t.scaled(x, y, self.pixel * scale, self.pixel * scale)
        placed |= t.geokeys(usual | {1025: self.raster_type} | (keys or {}))
        whole = tuple(round((each + 2 * self.buffer) / scale) for each in self.size)
        own = {tag: value for tag, value in (placed | self.tags | (tags or {})).items() if value}
        return t.make(Path(self.folder, name or self.name(col, row)), own, size=size or whole).name

    def fill(self, cols, rows):
        for col in range(cols):
            for row in range(rows):
                self.write(col, row)
        return self


def write_header(folder, row):
    """Writes a TIFF with one empty strip. `row` is a line of a table of tile headers."""
    number = {key: float(row[key]) for key in ("left", "top", "pixel_x", "pixel_y")}
    across, down, code = number["pixel_x"], number["pixel_y"], int(row["epsg"])
    half, bands = 0.5 * (row["raster_type"] == "point"), int(row["bands"])
    keys = {1024: 2, 2048: code} if 4000 <= code < 5000 else {1024: 1, 3072: code}
    keys |= {1025: 1 + (half > 0)} | ({4096: row["vertical"]} if row.get("vertical") else {})
    kind, bits = re.fullmatch(r"(\D+)(\d+)", row["dtype"]).groups()
    tags = t.scaled(number["left"] + half * across, number["top"] - half * down, across, down)
    tags |= t.geokeys(keys, minor=1)
    for tag, value in {
        256: row["width"],
        257: row["height"],
        273: 0,
        278: row["height"],
        279: 0,
    }.items():
        tags[tag] = t.LONG, [int(value)]
    tags |= {258: (t.SHORT, [int(bits)] * bands), 259: (t.SHORT, [8]), 262: (t.SHORT, [1])}
    tags |= {
        277: (t.SHORT, [bands]),
        339: (t.SHORT, [{"uint": 1, "int": 2, "float": 3}[kind]] * bands),
    }
    if row["nodata"] != "":
        tags[NODATA] = t.ASCII, str(row["nodata"]).encode() + b"\0"
    table, values = b"", b""
    for tag, (kind, own) in sorted(tags.items()):
        data = struct.pack(f"<{len(own)}{t.CODES[kind]}", *own)
        if len(data) > 4:
            data, values = (
                struct.pack("<I", 14 + 12 * len(tags) + len(values)),
                values + data + bytes(len(data) % 2),
            )
        table += struct.pack("<HHI4s", tag, kind, len(own), data)
    path = Path(folder, row["file"])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"II*\0" + struct.pack("<IH", 8, len(tags)) + table + bytes(4) + values)
    return path


def _moved(row, across, down):
    return {
        "left": float(row["left"]) + across * float(row["pixel_x"]),
        "top": float(row["top"]) - down * float(row["pixel_y"]),
    }


def _in_direction(row, pixels, rng):
    return _moved(
        row, *rng.choice([(pixels, 0), (-pixels, 0), (0, pixels), (0, -pixels), (pixels, pixels)])
    )


def _far(row, rng):
    if 4000 <= int(row["epsg"]) < 5000:
        return {
            (edge := rng.choice(["left", "top"])): float(row[edge]) + rng.choice([-10, 10, 12.345])
        }
    pixels = round(rng.choice([-1, 1]) * rng.choice([300_000, 412_340]) / float(row["pixel_y"]))
    return _moved(row, 0, pixels)


def _other_zone(row, rng):
    code = int(row["epsg"])
    return {
        "epsg": {4326: 4322}.get(code, 4326) if 4000 <= code < 5000 else code + rng.choice([-1, 1])
    }


def _coarser(row, rng):
    halved = {key: int(row[key]) // rng.choice([1, 2]) for key in ["width"]}
    halved["height"] = int(row["height"]) * halved["width"] // int(row["width"])
    return {key: 2 * float(row[key]) for key in ("pixel_x", "pixel_y")} | halved


_MISPLACED = {"off-grid", "tile-stray", "name-disagrees", "tile-overlap", "tile-duplicate"}
_PLACE = ("position", "tiling")
# For each fault: how to plant it, the rules that report it, and how a note names its check.
FAULTS = {
    "data type": (
        lambda row, rng: {"dtype": "float64"},
        {"format-differs"},
        ("format", "data type"),
    ),
    "nodata": (lambda row, rng: {"nodata": 7}, {"format-differs"}, ("format", "nodata")),
    "resolution": (_coarser, {"pixel-size-differs"}, ("pixel size",)),
    "zone": (_other_zone, {"crs-differs"}, ("CRS",)),
    "vertical CRS": (lambda row, rng: {"vertical": 6360}, {"crs-differs"}, ("CRS",)),
    "half a pixel": (
        lambda row, rng: _in_direction(row, 0.5, rng),
        {"off-grid"},
        ("position", "pixel grid"),
    ),
    "three pixels": (lambda row, rng: _in_direction(row, 3, rng), {"off-grid"}, _PLACE),
    "a far move": (_far, _MISPLACED, _PLACE),
}


def plant_and_check(folder, row, fault, rng, **options):
    """Plants a fault in one file of a sound set, and returns "found" or "not run".

    It asserts that no other file is blamed, and that every command restores the true header.
    """
    change, rules, words = FAULTS[fault]
    true = geotag.read(write_header(folder, row))
    planted = row | change(row, rng)
    path = write_header(folder, planted)
    reports = list(geotag.validate_many(folder, **options or {"delivery": True}))
    (own,) = (each.findings for each in reports if Path(each.path) == path)
    blamed = [
        (each.path, finding)
        for each in reports
        for finding in each.findings
        if Path(each.path) != path and finding.severity != "note" and finding.rule != "tile-gap"
    ]
    # Where nothing tells which of two files has moved, the message names both.
    assert all(str(path) in f.what and not f.cures for _, f in blamed), (planted, blamed)
    for command in (cure.command for finding in own for cure in finding.cures):
        write_header(folder, planted)
        run(command.removeprefix("geotag "))
        now = geotag.read(path)
        assert now.crs == true.crs, (planted, command)
        assert now.bounds == pytest.approx(true.bounds, abs=float(row["pixel_y"]) / 100), (
            planted,
            command,
        )
        with tifffile.TiffFile(path) as file:
            assert file.pages.first.tags.valueof(NODATA, "") == str(row["nodata"]), command
    write_header(folder, row)
    if rules & {finding.rule for finding in own}:
        return "found"
    notes = [finding.what for finding in own if finding.rule == "not-compared"]
    assert any(
        word in note.partition(", because")[0] + note.partition(";")[2]
        for note in notes
        for word in words
    ), (fault, planted, own)
    return "not run"


def assert_sound(folder):
    """The set has no warning or error, by itself or under the specification written for it."""
    run("spec -o spec.toml --force", folder)
    for options in ({"delivery": True}, {"spec": "spec.toml"}):
        reports = geotag.validate_many(folder, **options)
        assert not [f for each in reports for f in each.findings if f.severity != "note"]
