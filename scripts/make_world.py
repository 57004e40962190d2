"""Derives geotag/reports/world.txt from Natural Earth's 1:50m countries, which are public domain.

Give it countries-50m.json, TopoJSON from the npm package world-atlas. Each line is a ring: steps
of longitude and latitude in hundredths of a degree, each as zigzag digits of five bits from "?" up.
"""

import json
import sys
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parents[1] / "geotag" / "reports" / "world.txt"


def digits(step: int) -> str:
    value, text = ~(step << 1) if step < 0 else step << 1, ""
    while value >= 32:
        value, text = value >> 5, text + chr(63 + (32 | value & 31))
    return text + chr(63 + value)


def main(source: str) -> None:
    world = json.loads(Path(source).read_text("utf-8"))
    scale, start = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + start for arc in world["arcs"]]
    lines = []
    for country in world["objects"]["countries"]["geometries"]:
        for polygon in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
            for indexes in polygon:
                ring = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in indexes])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                if abs(ring[0, 0] - ring[-1, 0]) > 180:  # around the South Pole
                    ring = np.vstack([ring, (ring[-1, 0], -90), (ring[0, 0], -90)])
                steps = np.diff((ring * 100).round().astype(int), axis=0, prepend=0)
                lines.append("".join(map(digits, steps[steps.any(axis=1)].ravel().tolist())))
    TARGET.write_text("\n".join(filter(None, lines)) + "\n", "ascii")


if __name__ == "__main__":
    main(sys.argv[1])
