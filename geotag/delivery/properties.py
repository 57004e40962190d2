"""Step 2: compares what every file of a layer should share, wherever it lies."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from geotag.delivery import findings
from geotag.delivery.findings import Check
from geotag.delivery.heights import describe_heights, height_code, heights_of
from geotag.delivery.tile import NORTH_UP, Kind, Tile
from geotag.model.geometry import Point
from geotag.model.nodata import NONE, same_nodata
from geotag.rules import delivery as rules
from geotag.rules.suggestion import Edit

Kinds = Mapping[Kind, list[Tile]]
_FORMAT = {
    "dtype": "{} pixels",
    "bands": "{} bands",
    "compression": "{} compression",
    "nodata": "nodata {}",
}
_BETTER_SAID = {
    "1 bands": "1 band",
    "none compression": "no compression",
    "nodata none": "no nodata value",
}
_NAMES = {
    "dtype": "the data type",
    "bands": "the number of bands",
    "compression": "the compression",
}
_NAMES |= {
    "nodata": "the nodata value",
    "raster_type": "the raster type",
    "heights": "the vertical CRS",
}
_FIRST_POLAR_BAND = 45


class Usual(NamedTuple):
    """A wanted value, and how many of how many files have it."""

    value: Any
    share: int = 0
    total: int = 0


def _counts(kinds: Kinds, of: Callable[[Kind], Any]) -> Counter[Any]:
    counts = Counter[Any]()
    for kind, tiles in kinds.items():
        counts[of(kind)] += len(tiles)
    return counts


def _majority(counts: Counter[Any]) -> Usual | None:
    value, count = next(iter(counts.most_common(1)), (None, 0))
    return Usual(value, count, counts.total()) if 2 * count > counts.total() else None


def _wanted(key: str, kinds: Kinds, check: Check) -> Usual | None:
    """Return what is stated, or else what most files have. Say so if there is neither."""
    if check.is_stated:
        value = getattr(check.spec, key)
        return None if value is None else Usual(value)
    counts = _counts(kinds, attrgetter(key))
    if key == "nodata":
        dtype = _counts(kinds, attrgetter("dtype")).most_common(1)[0][0]
        first = counts.most_common(1)[0][0]
        counts = _counts(
            kinds, lambda k: first if same_nodata(k.nodata, first, dtype) else k.nodata
        )
    if usual := _majority(counts):
        check.usual[key] = usual.value
    else:
        split = ", ".join(f"{value} in {count:,}" for value, count in counts.most_common(3))
        for tiles in kinds.values():
            check.skip(tiles, _NAMES[key], f"no value is shared by most files ({split})")
    return usual


def check_format(kinds: Kinds, check: Check) -> None:
    """Compare the data type, bands, compression, nodata value, raster type and COG layout."""
    wanted = {key: usual for key in _FORMAT if (usual := _wanted(key, kinds, check))}
    raster = _wanted("raster_type", kinds, check)
    cog = Usual(check.spec.cog) if check.is_stated else _majority(_counts(kinds, _is_cog))
    check.usual["cog"] = (cog and cog.value) or None
    for kind, tiles in kinds.items():
        if raster and kind.raster_type != raster.value:
            what = f"the raster type is {kind.raster_type}, where {check.against(*raster)}"
            edit = Edit.of("convert", raster_type=raster.value).because("To convert it")
            check.add(tiles, rules.RASTER_TYPE, what, small=edit)
        if cog and cog.value and kind.cog_fault:
            layout = check.against("the layout of a COG", *cog[1:])
            check.add(tiles, rules.NOT_COG, f"{kind.cog_fault}, where {layout}")
        if differing := {key: each for key, each in wanted.items() if not _has(kind, key, each)}:
            _report_format(kind, tiles, differing, check)


def _is_cog(kind: Kind) -> bool:
    return kind.is_tiled and not kind.cog_fault


def _allowed(wanted: Usual) -> Sequence[Any]:
    return wanted.value if isinstance(wanted.value, tuple | list) else [wanted.value]


def _has(kind: Kind, key: str, wanted: Usual) -> bool:
    if key == "nodata":
        return same_nodata(kind.nodata, str(wanted.value), kind.dtype)
    return getattr(kind, key) in _allowed(wanted)


def _report_format(
    kind: Kind, tiles: list[Tile], differing: dict[str, Usual], check: Check
) -> None:
    def described(key: str, values: Sequence[Any]) -> str:
        text = _FORMAT[key].format(" or ".join(map(str, values)))
        return _BETTER_SAID.get(text, text)

    parts = (
        f"{described(key, [getattr(kind, key)])}, where "
        f"{check.against(described(key, _allowed(usual)), *usual[1:])}"
        for key, usual in differing.items()
    )
    edit = Edit.of("set", nodata=differing["nodata"].value) if "nodata" in differing else None
    edit = edit and edit.because("If its empty pixels already hold that value")
    small = edit if kind.nodata == NONE and "dtype" not in differing else None
    larger = (edit,) if edit and not small else ()
    what = "it has " + "; and ".join(parts)
    check.add(tiles, rules.FORMAT, what, small=small, larger=larger, stays=len(differing) > 1)


def wanted_heights(check: Check) -> str | None:
    """Return the vertical CRS that is stated or usual, once `check_heights` has run."""
    of_crs = [heights_of(crs.keys) for crs in check.spec.crs or ()]
    compound = of_crs[0] if len(set(of_crs)) == 1 and of_crs[0] != NONE else None
    return check.spec.vertical_crs or compound or check.usual.get("heights")


def check_heights(kinds: Kinds, check: Check) -> None:
    """Compare the vertical CRS. No command is suggested: a new label converts no heights."""
    kinds = {kind: tiles for kind, tiles in kinds.items() if kind.crs_keys is not None}
    usual = Usual(wanted_heights(check)) if check.is_stated else _wanted("heights", kinds, check)
    for kind, tiles in kinds.items():
        allowed = [usual.value] if usual and usual.value else []
        if not allowed and (crs := kind.crs):
            stated = (each for each in check.spec.crs or () if each.same_place_as(crs))
            allowed = [heights_of(each.keys) for each in stated]
            allowed = [] if NONE in allowed else allowed
        if usual and allowed and kind.heights not in allowed:
            own = "missing" if kind.heights == NONE else describe_heights(kind.heights)
            wanted = check.against(describe_heights(allowed[0]), *usual[1:])
            what = f"the vertical CRS is {own}, where {wanted}"
            remedy = rules.OTHER_HEIGHTS
            if kind.epsg and (code := height_code(allowed[0])):
                remedy = (
                    f"If only the label is wrong, use geotag set --crs EPSG:{kind.epsg}+{code}."
                )
            check.add(tiles, rules.CRS, what, remedy=remedy)


def same_pixel(kind: Kind, wanted: Point, tolerance: float) -> bool:
    """Return whether the far edge is within the tolerance of where the wanted size would put it."""
    pairs = zip(kind.pixel_size or wanted, wanted, kind.size, strict=True)
    return all(abs(own - size) * pixels <= tolerance * size for own, size, pixels in pairs)


def _commonest_pixel(kinds: Kinds) -> Point:
    sizes = _counts(kinds, attrgetter("pixel_size"))
    rough = _counts(kinds, lambda kind: "{:.6g} {:.6g}".format(*kind.pixel_size or ()))
    best: Point = max(sizes, key=lambda size: (rough["{:.6g} {:.6g}".format(*size)], sizes[size]))
    return best


def check_pixel_size(kinds: Kinds, check: Check) -> dict[Kind, Point]:
    """Compare pixel sizes and orientations, and return the right size for each kind that has it.

    There are several right sizes only where pixels widen from one latitude band to the next.
    """
    if not (kinds := {kind: tiles for kind, tiles in kinds.items() if kind.pixel_size}):
        return {}
    stated = check.spec.pixel_size
    sizes = [stated] if stated else _latitude_bands(kinds, check) or [_commonest_pixel(kinds)]
    turn = NORTH_UP if stated else _counts(kinds, attrgetter("orientation")).most_common(1)[0][0]
    right = {
        kind: size
        for kind in kinds
        for size in sizes
        if kind.orientation == turn and same_pixel(kind, size, check.tolerance)
    }
    share, total = sum(len(kinds[kind]) for kind in right), sum(map(len, kinds.values()))
    is_usual = 2 * share > total and not check.is_stated
    # Unrelated images have sizes of their own, and share a pixel size only by chance.
    if 3 * share < 2 * total and len({kind.size for kind in kinds}) == total:
        is_usual = False
    if is_usual and turn == NORTH_UP and len(sizes) == 1:
        check.usual["pixel_size"] = sizes[0]
    for kind, tiles in kinds.items():
        if not (stated or is_usual or check.is_stated):
            check.skip(tiles, findings.PIXEL_SIZE, "no pixel size is shared by most files")
        elif kind not in right and (stated or is_usual):
            own, usual = (
                (kind.orientation, turn)
                if kind.orientation != turn
                else (_describe(kind.pixel_size or (0, 0)), " or ".join(map(_describe, sizes)))
            )
            what = f"the pixels are {own}, where {check.against(usual, share, total)}"
            check.add(tiles, rules.PIXEL_SIZE, what)
    return right


def _describe(size: Point) -> str:
    return "{:.10g} x {:.10g}".format(*size)


def _latitude_bands(kinds: Kinds, check: Check) -> list[Point]:
    """Return the pixel sizes of an elevation model in degrees that widen towards a pole."""
    height = _commonest_pixel(kinds)[1]
    sizes: dict[Kind, Point] = {}
    for kind in kinds:
        unit, size = kind.crs and kind.crs.unit, kind.pixel_size
        if size and unit and unit.kind == "angle" and math.isclose(size[1], height, rel_tol=1e-6):
            known = (s for s in set(sizes.values()) if same_pixel(kind, s, check.tolerance))
            sizes[kind] = next(known, size)
    if len(set(sizes.values())) < 2:
        return []
    rows: defaultdict[float, Counter[Point]] = defaultdict(Counter)
    for kind, size in sizes.items():
        for tile in kinds[kind]:
            rows[round(tile.centre[1], 2)][size] += 1
    # Each band has whole rows to itself, and every band but the narrowest lies near a pole.
    latitudes = defaultdict(list)
    for latitude, counts in rows.items():
        if usual := _majority(counts):
            latitudes[usual.value].append(abs(latitude))
    bands = sorted(latitudes)
    bands[1:] = [size for size in bands[1:] if max(latitudes[size]) > _FIRST_POLAR_BAND]
    return bands if len(bands) > 1 else []
