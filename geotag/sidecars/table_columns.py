"""Which column of a table of places holds what."""

from collections.abc import Iterable, Sequence

from geotag.errors import SidecarError
from geotag.text.table import heading

# Of several columns that could name the file, the earliest here does.
_FILE = [
    "file",
    "filename",
    "filepath",
    "path",
    "image",
    "imagename",
    "imagefile",
    "raster",
    "tif",
    "tiff",
    "datei",
    "dateiname",
    "fichier",
    "archivo",
    "location",
    "scan",
    "name",
    "tile",
    "tilename",
    "sheet",
    "sheetname",
    "blatt",
]
_X, _Y = ("x", "lon", "long", "longitude", "easting"), ("y", "lat", "latitude", "northing")
_CORNERS = {
    "ul": "ul upperleft topleft tl nw northwest",
    "ur": "ur upperright topright tr ne northeast",
    "lr": "lr lowerright bottomright br se southeast",
    "ll": "ll lowerleft bottomleft bl sw southwest",
    "origin": "origin",
}
TERMS = ("originx", "xpercol", "xperrow", "originy", "ypercol", "yperrow")


def _joined(words: Iterable[str], axes: Iterable[str]) -> list[str]:
    return [text for word in words for axis in axes for text in (word + axis, axis + word)]


_HEADINGS = {
    "west": [
        "w",
        "west",
        "left",
        "westbound",
        "westbc",
        "ouest",
        *_joined(("min", "west", "left", "w"), _X),
    ],
    "east": [
        "e",
        "east",
        "right",
        "eastbound",
        "eastbc",
        "ost",
        "est",
        *_joined(("max", "east", "right", "e"), _X),
    ],
    "south": [
        "s",
        "south",
        "bottom",
        "southbound",
        "southbc",
        "süd",
        "sud",
        *_joined(("min", "south", "bottom", "s"), _Y),
    ],
    "north": [
        "n",
        "north",
        "top",
        "northbound",
        "northbc",
        "nord",
        *_joined(("max", "north", "top", "n"), _Y),
    ],
    **{f"{corner}x": _joined(words.split(), _X) for corner, words in _CORNERS.items()},
    **{f"{corner}y": _joined(words.split(), _Y) for corner, words in _CORNERS.items()},
    "pixelsize": ["pixelsize", "resolution", "res", "gsd", "cellsize"],
    "pixelx": ["sx", "pixelwidth", *_joined(("pixelsize", "res", "resolution", "cellsize"), "x")],
    "pixely": ["sy", "pixelheight", *_joined(("pixelsize", "res", "resolution", "cellsize"), "y")],
    "rotation": ["rotation"],
    "crs": ["crs", "epsg", "epsgcode", "srs", "srid", "wkt", "coordinatesystem", "projection"],
    **{term: [term] for term in TERMS if "per" in term},
    **{name: [name] for name in ("axisangle", "epoch", "nodata", "relabel", "rastertype")},
    **{name: [name] for name in ("geotransform", "matrix", "tiepoints", "points")},
}
_ROLES = {text: role for role, texts in _HEADINGS.items() for text in texts}
_ROLES |= {f"gt{index}": term for index, term in enumerate(TERMS)}
TEXT_ROLES = (
    "crs",
    "nodata",
    "relabel",
    "rastertype",
    "geotransform",
    "matrix",
    "tiepoints",
    "points",
)


def is_header(cells: Sequence[str]) -> bool:
    names = list(map(heading, cells))
    return len(names) > 1 and sum(name in _ROLES or name in _FILE for name in names) > 1


def columns_of(header: Sequence[str]) -> dict[str, int]:
    names = list(map(heading, header))
    file = next((name for name in _FILE if name in names), None)
    if file is None:
        raise SidecarError("no column names the files; give one the heading file")
    columns = {"file": names.index(file)}
    for index, name in enumerate(names):
        role = "file" if name == file else _ROLES.get(name)
        if role and columns.setdefault(role, index) != index:
            raise SidecarError(
                f"the columns {header[columns[role]]!r} and {header[index]!r} mean the same"
            )
    return columns
