"""Writes sample_data/: python scripts/make_sample_data.py [FOLDER]"""

import sys
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

SCALE, LEGACY, TIEPOINT, MATRIX, KEYS = 33550, 33920, 33922, 34264, 34735
NORTH_UP = {SCALE: (10, 10, 0), TIEPOINT: (0, 0, 0, 500000, 4000000, 0)}
ROTATED = (8, 6, 0, 500000, 6, -8, 0, 4000000, 0, 0, 0, 0, 0, 0, 0, 1)
SCAN_POINTS = [
    (col, row, 500000 + 10 * col + 2 * row + 0.02 * row**2, 4000000 + 2 * col - 10 * row)
    for row in (2, 24, 46)
    for col in (2, 32, 62)
]


def write(path: Path, tags: dict[int, tuple[float, ...]], *, elevation: bool = False) -> None:
    rows, cols = np.mgrid[:48, :64]
    hill = 400 * np.exp(-((cols - 40) ** 2 + (rows - 20) ** 2) / 300)
    pixels = (
        hill.astype("int16") if elevation else ((cols // 8 + rows // 8) % 2 * 200).astype("uint8")
    )
    extra = [(tag, "d", len(values), values, True) for tag, values in tags.items()]
    if tags:
        utm_33n = (1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 2 if elevation else 1, 3072, 0, 1, 32633)
        extra.append((KEYS, "H", len(utm_33n), utm_33n, True))
    tifffile.imwrite(path, pixels, extratags=extra, metadata=None, software=False)


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    write(folder / "clean.tif", NORTH_UP)
    write(folder / "rotated.tif", {MATRIX: ROTATED})
    write(folder / "dem.tif", NORTH_UP, elevation=True)
    write(folder / "legacy_16.tif", {LEGACY: ROTATED})
    write(folder / "intergraph_17.tif", {**NORTH_UP, LEGACY: (*np.eye(4).ravel(), 1)})
    write(folder / "conflict.tif", {**NORTH_UP, MATRIX: ROTATED})
    write(folder / "bare.tif", {})
    (folder / "bare.tfw").write_bytes(b"10\n0\n0\n-10\n500645\n3999995\n")
    (folder / "bare.prj").write_bytes(
        b'PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",'
        b'SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],'
        b'UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
        b'PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],'
        b'PARAMETER["Central_Meridian",15.0],PARAMETER["Scale_Factor",0.9996],'
        b'PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]'
    )
    (folder / "photo.jpg").write_bytes(
        imagecodecs.jpeg8_encode(tifffile.imread(folder / "bare.tif"))
    )
    lines = [",".join(f"{value:.2f}" for value in point) for point in SCAN_POINTS]
    (folder / "points.csv").write_bytes("\n".join(["col,row,x,y", *lines, ""]).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "sample_data")
