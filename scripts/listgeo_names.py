"""Prints geotag/sidecars/formats/listgeo_names.txt by asking libgeotiff for each name."""

import ctypes
import ctypes.util

CODED_KEYS = (1024, 1025, 2048, 2050, 2051, 2052, 2054, 2056, 3072, 3074, 3075, 4096, 4098)


def main() -> None:
    library = ctypes.CDLL(ctypes.util.find_library("geotiff"))
    library.GTIFValueName.restype = ctypes.c_char_p
    names: dict[str, int] = {}
    for key in CODED_KEYS:
        for code in range(32768):
            name = library.GTIFValueName(key, code).decode()
            if not name.startswith("Unknown-"):
                names.setdefault(name, code)
    print("# The GeoTIFF 1.0 names that listgeo prints for codes. From scripts/listgeo_names.py.")
    for name, code in names.items():
        print(code, name)


if __name__ == "__main__":
    main()
