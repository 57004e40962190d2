"""Step 1: groups the files into layers, such as images and masks, or the bands of a product.

A layer is known by the words in its paths. A word counts if it tells apart files that cover the
same ground at the same date, or if it goes with a pixel format of its own.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from geotag.delivery.coverage import Coverage
from geotag.delivery.dates import date_of, without_dates
from geotag.delivery.tile import Kind, Tile, by_kind

WORD = re.compile(r"[^/_\-. ]+")
# A word with digits is likely a tile's number, unless it names a band or a resolution.
_PRODUCT_WORD = re.compile(r"\D+|b(and)?\d+[a-z]?|\d+c?m")
_COPY_WORD = re.compile(r"copy|copie|kopie|copia|backup|bak|duplicate|dup|\(\d+\)")
_FEWEST_FILES, _CLEARLY_A_LAYER, _MOST_CANDIDATES, _SAMPLE = 3, 10, 64, 20


class Layer(NamedTuple):
    """`is_apart` is true if only its format, and not its place, sets it off from the others."""

    words: frozenset[str]
    tiles: list[Tile]
    is_apart: bool = False

    def pattern(self) -> str:
        """Return the path of the first file, with * for all but the layer's own words."""
        path = without_dates(self.tiles[0].path.replace(os.sep, "/"))
        spans = {word: match.span() for word, match in words_in(path) if word in self.words}
        pieces, end = list[str](), 0
        for start, stop in sorted(spans.values()):
            pieces += _between(path[end:start], is_first=not end)
            pieces.append(path[start:stop].replace("[", "[[]"))
            end = stop
        return "".join([*pieces, path[end : end + 1], "*" * (end < len(path))]) if spans else "*"


def _between(text: str, *, is_first: bool) -> Iterator[str]:
    """Yield a pattern for the text before a word, which keeps the separators beside words."""
    if is_first:
        yield "" if text.endswith("/") or not text else f"*{text[-1]}"
    elif len(text) == 1:
        yield text
    else:
        folder, slash, name = text.rpartition("/")
        yield (folder[:1] + "*" * bool(folder) + slash if slash else text[0])
        yield f"*{text[-1]}" if name else ""


def signature(kind: Kind) -> tuple[str, int, str]:
    """Return what differs between products. Pixels in degrees widen polewards within one."""
    return kind.dtype, kind.bands, f"{kind.pixel_size[1]:.4g}" if kind.pixel_size else ""


def words_in(path: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Yield each word and where it is. A number counts only at its own distance from the end."""
    found = list(WORD.finditer(path))
    for index, match in enumerate(found):
        word = match[0].lower()
        yield f"{len(found) - index}/{word}" if word.isdecimal() else word, match


def split_layers(tiles: list[Tile]) -> list[Layer]:
    words = _Words(tiles)
    overlaid = words.at_shared_places()
    found, apart = words.of_other_products(overlaid)
    overlaid |= found
    groups = defaultdict(list) if overlaid or apart else {frozenset[str](): tiles}
    for tile in tiles if overlaid or apart else ():
        groups[words.of(tile) & (overlaid | apart)].append(tile)
    return [
        Layer(own, part, bool(own & apart))
        for own, group in groups.items()
        for part in _by_signature(group)
    ]


def _places(tiles: Iterable[Tile]) -> list[list[Tile]]:
    """Group the files that have the same centre and date."""
    by_centre = defaultdict(list)
    for kind, own in by_kind(tiles).items():
        epsg = kind.epsg
        for tile in own if kind.pixel_size else ():
            left, bottom, right, top = tile.box
            by_centre[epsg, (left + right + 3e-6) // 1e-5, (bottom + top + 3e-6) // 1e-5].append(
                tile
            )
    places = [own for own in by_centre.values() if len(own) == 1]
    for own in (own for own in by_centre.values() if len(own) > 1):
        by_date = defaultdict(list)
        for tile in own:
            by_date[date_of(tile.path)].append(tile)
        places += by_date.values()
    return places


def _by_signature(tiles: list[Tile]) -> list[list[Tile]]:
    """Split by resolution and format, if most places have several that no word tells apart."""
    groups: defaultdict[object, list[Tile]] = defaultdict(list)
    for kind, own in by_kind(tiles).items():
        groups[signature(kind)] += own
    if sum(len(own) > 1 for own in groups.values()) < 2:
        return [tiles]
    places = _places(tiles)
    mixed = sum(len({signature(t.kind) for t in own}) > 1 for own in places if len(own) > 1)
    return list(groups.values()) if mixed > 1 and 2 * mixed > len(places) else [tiles]


class _Words:
    def __init__(self, tiles: list[Tile]) -> None:
        self._tiles = tiles
        # Folders that all the files share say nothing.
        paths = [tile.path for tile in tiles]
        same = takewhile(lambda pair: pair[0] == pair[1], zip(min(paths), max(paths), strict=False))
        self._start = "".join(pair[0] for pair in same).replace(os.sep, "/").rfind("/") + 1

    def _text(self, tile: Tile) -> str:
        return without_dates(tile.path[self._start :].replace(os.sep, "/"))

    def of(self, tile: Tile) -> frozenset[str]:
        return frozenset(word for word, _ in words_in(self._text(tile)))

    def at_shared_places(self) -> set[str]:
        """Return the words that tell files apart at many of the places."""
        places, counts = _places(self._tiles), Counter[str]()
        for own in (own for own in places if len(own) > 1):
            words = list(map(self.of, own))
            differing = frozenset.union(*words) - frozenset.intersection(*words)
            if not any(map(_COPY_WORD.fullmatch, differing)) or len(own) > 2:
                counts.update(differing)
        # One scene's bands share one place, from which one may have strayed.
        is_scene = len(places) == 1 or (len(places) == 2 and len(self._tiles) > _FEWEST_FILES)
        fewest = 1 if is_scene else max(2, min(_CLEARLY_A_LAYER, len(places) / 3))
        return {w for w, count in counts.items() if count >= fewest and not _COPY_WORD.fullmatch(w)}

    def of_other_products(self, known: set[str]) -> tuple[set[str], set[str]]:
        """Return the words of products with another tiling: on the same ground, and elsewhere."""
        signatures = Counter[object]()
        for kind, own in by_kind(self._tiles).items():
            signatures[signature(kind)] += len(own)
        is_mixed = sum(count >= _FEWEST_FILES for count in signatures.values()) > 1
        overlaid, apart = set[str](), set[str]()
        for word, own, is_folder in self._candidates(known, in_names=is_mixed):
            ((usual, count),) = Counter(signature(tile.kind) for tile in own).most_common(1)
            is_distinct = is_mixed and 3 * count > 2 * max(len(own), signatures[usual])
            is_distinct &= signatures[usual] - count < len(self._tiles) - len(own) - 1
            is_large = len(own) >= _CLEARLY_A_LAYER or 4 * len(own) >= len(self._tiles)
            if (is_distinct or (is_folder and is_large)) and self._overlays(word, own, known):
                overlaid.add(word)
            elif is_distinct:
                apart.add(word)
        return overlaid, apart

    def _candidates(
        self, known: set[str], *, in_names: bool
    ) -> Iterator[tuple[str, list[Tile], bool]]:
        folders = defaultdict(list)
        for tile in self._tiles:
            folders[
                tile.path[self._start : max(tile.path.rfind(os.sep), tile.path.rfind("/"), 0)]
            ].append(tile)
        holders: defaultdict[str, list[Tile]] = defaultdict(list)
        for folder, own in folders.items():
            for word in {
                each.lower() for each in WORD.findall(without_dates(folder.replace(os.sep, "/")))
            }:
                if not word.isdecimal():
                    holders[word] += own
        of_folders = set(holders)
        for tile in self._tiles if in_names else ():
            for word in filter(_PRODUCT_WORD.fullmatch, self.of(tile) - of_folders):
                holders[word].append(tile)
        for word in sorted(holders, key=lambda each: (-len(holders[each]), each))[
            :_MOST_CANDIDATES
        ]:
            is_new = word not in known and not _COPY_WORD.fullmatch(word)
            if is_new and _FEWEST_FILES <= len(holders[word]) < len(self._tiles):
                yield word, holders[word], word in of_folders

    def _overlays(self, word: str, own: Sequence[Tile], known: set[str]) -> bool:
        """Return whether files without the word cover the ground of most files with it."""

        def is_covered(tile: Tile) -> bool:
            key = tile.kind.epsg, date_of(tile.path), self.of(tile) & known
            return any(
                word not in (words := self.of(other))
                and (other.kind.epsg, date_of(other.path), words & known) == key
                for other in self._coverage.at(tile.centre)
                if other is not tile
            )

        some = own[:: len(own) // _SAMPLE + 1]
        return 2 * sum(map(is_covered, some)) > len(some)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage([tile for tile in self._tiles if tile.kind.pixel_size])
