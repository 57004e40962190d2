"""Tile sets, sound and with planted faults."""

from dataclasses import dataclass, field
from pathlib import Path

from tests.support import tiffs as t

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
