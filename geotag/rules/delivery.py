"""Rules about a tile among its siblings. They are warnings, and errors under a specification."""

from geotag.rules.base import Rule, Severity


def _rule(name: str, summary: str, cost: str, remedy: str) -> Rule:
    return Rule(name, Severity.WARNING, summary, cost, remedy)


_MENDS = "fix --prefer spec, with --delivery or --spec, mends it"
_ASK = "Ask for the tile again."
CRS = _rule(
    "crs-differs",
    "The tile has another CRS than the delivery, or none.",
    "A mosaic refuses it or misplaces it.",
    f"{_MENDS} where it had none or moves less than a pixel; else see geotag identify.",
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
    "It overlaps its neighbours on one side, and leaves a gap on the other.",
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
    "There is a hole with tiles all round it. One tile beside it has the finding.",
    "A mosaic has no data there.",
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
    "The tile is not a Cloud Optimized GeoTIFF, though the delivery is to be.",
    "A remote reader needs more requests, or the whole file.",
    "Write it again as a COG.",
)
FORMAT = _rule(
    "format-differs",
    "The tile has another data type, band count, compression or nodata value.",
    "A mosaic refuses it, or shows its empty pixels.",
    f"{_MENDS} where nodata is missing; otherwise ask for the tile again.",
)
NO_SET = Rule(
    "not-a-tile-set",
    Severity.NOTE,
    "Under --delivery, the files have no pixel size and grid in common.",
    "They were checked one by one, and not against each other.",
    "Name the folder of one tile set, or state what is wanted with --spec.",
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
    NO_SET,
)
