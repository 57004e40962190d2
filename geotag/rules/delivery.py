"""Rules about a file among the others of a delivery, or against a specification or profile.

Their findings are warnings under --delivery, and errors under a specification or profile.
"""

from geotag.rules.base import Rule, Severity


def _rule(name: str, summary: str, cost: str, remedy: str) -> Rule:
    return Rule(name, Severity.WARNING, summary, cost, remedy)


_MENDS = "fix --prefer spec, with --delivery or --spec, mends it"
_ASK = "Ask for the tile again."
OTHER_HEIGHTS = (
    "Ask which is right, the label or the heights. geotag set --crs changes only the label."
)
NO_SURE_PLACE = "Nothing shows where it belongs; find out, and then use geotag set --origin."
HOLE_MAY_FILL = "Correct those files first, and then see whether the hole is still there."
CRS = _rule(
    "crs-differs",
    "The horizontal or vertical CRS is missing, or is not that of the delivery.",
    "A mosaic refuses it, misplaces it, or mixes unlike heights.",
    f"If it has no CRS or would move under a pixel, {_MENDS}; otherwise see geotag identify.",
)
PIXEL_SIZE = _rule(
    "pixel-size-differs",
    "The tile has another pixel size or orientation than the delivery.",
    "A mosaic must resample it.",
    "Correct a wrong label with geotag set --pixel-size, or ask for the tile again.",
)
RASTER_TYPE = _rule(
    "raster-type-differs",
    "The tile is PixelIsPoint among PixelIsArea tiles, or the reverse.",
    "Readers that ignore the key put it half a pixel from its neighbours.",
    f"{_MENDS}.",
)
OFF_GRID = _rule(
    "off-grid",
    "The tile is not on the delivery's grid of tiles and pixels.",
    "It does not meet its neighbours exactly, so a mosaic has gaps or overlaps.",
    f"{_MENDS} where it is less than a pixel off.",
)
TILE_SIZE = _rule(
    "tile-size-differs",
    "The tile has another size than the delivery's, and is not just clipped at its border.",
    "It overlaps its neighbours, or leaves a gap.",
    _ASK,
)
OVERLAP = _rule(
    "tile-overlap",
    "The tile overlaps another by more than their common buffer.",
    "A mosaic shows whichever comes last.",
    "Check which of the two belongs there.",
)
DUPLICATE = _rule(
    "tile-duplicate",
    "Two files cover the same ground.",
    "A mosaic shows whichever comes last.",
    "Remove the one that does not belong.",
)
GAP = _rule(
    "tile-gap",
    "The delivery has a hole with tiles all round it. A tile beside it carries the finding.",
    "A mosaic has no data there. The tile that is named only lies beside the hole.",
    "Ask for what is missing, unless the hole is meant.",
)
STRAY = _rule(
    "tile-stray",
    "The tile lies far from all the others.",
    "It is misplaced, or belongs to another delivery.",
    "Check its place; geotag identify --like a neighbour tells whether its CRS is wrong.",
)
NAME = _rule(
    "name-disagrees",
    "The coordinates in the file's name are not the tile's.",
    "Programs that pick tiles by name get the wrong ground.",
    "Rename the file, or correct its place with geotag set --origin.",
)
NOT_COG = _rule(
    "not-cog",
    "The file is not the Cloud Optimized GeoTIFF that is required, or that the others are.",
    "A remote reader may need more requests, or the whole file.",
    "If its georeferencing is at fault, mend that first. Otherwise write it again as a COG, for "
    "example with gdal_translate -of COG.",
)
FORMAT = _rule(
    "format-differs",
    "The file has another data type, band count, compression, nodata value, storage, tag or key.",
    "A program that relies on the agreed format may refuse the file or misread it.",
    "Have the file written again in the wanted format.",
)
NO_SET = Rule(
    "not-a-tile-set",
    Severity.NOTE,
    "Under --delivery, the files have no pixel size in common.",
    "Their places could not be compared.",
    "Name the folder of one tile set, or state what is wanted with --spec.",
)
NOT_COMPARED = Rule(
    "not-compared",
    Severity.NOTE,
    "A check of the delivery could not run for this file.",
    "A fault of that kind would have gone unnoticed.",
    "State what is wanted with --spec, or check that in another way.",
)
RULES = (
    CRS,
    PIXEL_SIZE,
    RASTER_TYPE,
    OFF_GRID,
    TILE_SIZE,
    OVERLAP,
    DUPLICATE,
    GAP,
    STRAY,
    NAME,
    NOT_COG,
    FORMAT,
    NOT_COMPARED,
    NO_SET,
)
