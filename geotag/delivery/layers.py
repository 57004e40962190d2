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

_WORD = re.compile(r"[^/_\-. ]+")
# A word with digits is likely a tile's number, unless it names a band or a resolution.
_PRODUCT_WORD = re.compile(r"\D+|b(and)?\d+[a-z]?|\d+c?m")
_COPY_WORD = re.compile(r"copy|copie|kopie|copia|backup|bak|duplicate|dup|\(\d+\)")
_FEWEST_FILES, _CLEARLY_A_LAYER, _MOST_CANDIDATES, _SAMPLE = 3, 10, 64, 20


class Layer(NamedTuple):
    """`is_apart` is true if only its format, and not its place, sets it off from the others."""

    words: frozenset[str]
    tiles: list[Tile]
    is_apart: bool = False

    def other_words(self, tile: Tile) -> tuple[str, ...]:
        """Return the words of a file's path that name neither this layer nor a date."""
        path = without_dates(tile.path.replace(os.sep, "/"))
        return tuple(match[0].lower() for word, match in _words_in(path) if word not in self.words)

    def pattern(self) -> str:
        """Return the path of the first file, with * for all but the layer's own words."""
        path = without_dates(self.tiles[0].path.replace(os.sep, "/"))
        spans = {word: match.span() for word, match in _words_in(path) if word in self.words}
        pattern, end = "", 0
        for start, stop in sorted(spans.values()):
            before = path[end:start]
            if end:
                pattern += before if len(before) == 1 else _wildcard(before)
            elif before and not before.endswith("/"):
                pattern = f"*{before[-1]}"
            pattern += path[start:stop].replace("[", "[[]")
            end = stop
        rest = path[end:]
        return pattern + rest[:1] + "*/" * ("/" in rest[1:]) + "*" * bool(rest) if spans else "*"


def _wildcard(text: str) -> str:
    """Return a pattern for the text between two words, which keeps the separators beside them."""
    return f"{text[0]}*{'/*' * ('/' in text[1:-1])}{text[-1]}"


def _words_in(path: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Yield each word and where it is. A number counts only at its own distance from the end."""
    found = list(_WORD.finditer(path))
    for index, match in enumerate(found):
        word = match[0].lower()
        yield f"{len(found) - index}/{word}" if word.isdecimal() else word, match


def _signature(kind: Kind) -> tuple[str, int, str]:
    """Return what differs between products. Pixels in degrees widen polewards within one."""
    return kind.dtype, kind.bands, f"{kind.pixel_size[1]:.4g}" if kind.pixel_size else ""


def split_layers(tiles: list[Tile]) -> list[Layer]:
    return list(_split(Layer(frozenset(), tiles)))


def _split(layer: Layer) -> Iterator[Layer]:
    """Split by the best evidence that there is, and then each part again."""
    files = _Files(layer.tiles)
    words, apart = files.words_at_shared_places(), set[str]()
    if not words:
        words, apart = files.words_of_other_products()
    groups = defaultdict(list)
    for tile in layer.tiles if words or apart else ():
        groups[files.words_of(tile) & (words | apart)].append(tile)
    if len(groups) < 2:
        yield from (layer._replace(tiles=part) for part in files.by_resolution())
        return
    for own, tiles in groups.items():
        is_apart = layer.is_apart or bool(own & apart and 2 * len(tiles) <= len(layer.tiles))
        part = Layer(layer.words | (own or files.folder_words(tiles)), tiles, is_apart)
        yield from _split(part) if len(tiles) >= _FEWEST_FILES else [part]


class _Files:
    def __init__(self, tiles: list[Tile]) -> None:
        self._tiles, self._kinds = tiles, by_kind(tiles)
        self._signatures: defaultdict[object, list[Tile]] = defaultdict(list)
        for kind, own in self._kinds.items():
            self._signatures[_signature(kind)] += own
        # Folders that all the files share say nothing.
        paths = [tile.path for tile in tiles]
        same = takewhile(lambda pair: pair[0] == pair[1], zip(min(paths), max(paths), strict=False))
        self._start = "".join(pair[0] for pair in same).replace(os.sep, "/").rfind("/") + 1

    def words_of(self, tile: Tile) -> frozenset[str]:
        text = without_dates(tile.path[self._start :].replace(os.sep, "/"))
        return frozenset(word for word, _ in _words_in(text))

    def folder_words(self, tiles: list[Tile]) -> frozenset[str]:
        """Return the words of the outermost folder, if it holds these files and no others."""
        folder, slash, _ = tiles[0].path[self._start :].replace(os.sep, "/").partition("/")
        prefix = tiles[0].path[: self._start + len(folder) + 1]
        inside = (sum(tile.path.startswith(prefix) for tile in own) for own in (tiles, self._tiles))
        is_own = slash and set(inside) == {len(tiles)}
        return frozenset(_WORD.findall(without_dates(folder).lower()) if is_own else ())

    @cached_property
    def _places(self) -> list[list[Tile]]:
        """The files, grouped by their centre and their date."""
        by_centre = defaultdict(list)
        for kind, own in self._kinds.items():
            epsg = kind.epsg
            for tile in own if kind.pixel_size else ():
                left, bottom, right, top = tile.box
                # The offset keeps round numbers away from the edges of these bins.
                by_centre[
                    epsg, (left + right + 3e-6) // 1e-5, (bottom + top + 3e-6) // 1e-5
                ].append(tile)
        places = [own for own in by_centre.values() if len(own) == 1]
        for own in (own for own in by_centre.values() if len(own) > 1):
            by_date = defaultdict(list)
            for tile in own:
                by_date[date_of(tile.path)].append(tile)
            places += by_date.values()
        return places

    def words_at_shared_places(self) -> set[str]:
        """Return the words that tell files apart at many of the places."""
        places, counts = self._places, Counter[str]()
        # One scene's bands share one place, from which a few may differ.
        largest = max(map(len, places), default=0)
        is_scene = len(places) == 1 or (2 * largest > len(self._tiles) and largest >= _FEWEST_FILES)
        for own in [self._tiles] if is_scene else (own for own in places if len(own) > 1):
            differing = _differing(list(map(self.words_of, own)))
            if len(own) > 2 or not any(map(_COPY_WORD.fullmatch, differing)):
                counts.update(differing)
        fewest = 1 if is_scene else max(2, min(_CLEARLY_A_LAYER, len(places) / 3))
        return {w for w, count in counts.items() if count >= fewest and not _COPY_WORD.fullmatch(w)}

    def words_of_other_products(self) -> tuple[set[str], set[str]]:
        """Return the words of products with another tiling: on the same ground, and elsewhere."""
        total = len(self._tiles)
        is_mixed = sum(len(own) >= _FEWEST_FILES for own in self._signatures.values()) > 1
        overlaid, apart = set[str](), set[str]()
        for word, own, is_folder in self._candidates(in_names=is_mixed):
            ((usual, count),) = Counter(_signature(tile.kind) for tile in own).most_common(1)
            alike = len(self._signatures[usual])
            # Most of its files have one format, and most of the other files do not.
            is_distinct = 3 * count > 2 * max(len(own), alike) and 2 * (
                alike - count
            ) < total - len(own)
            is_large = len(own) >= _CLEARLY_A_LAYER or 4 * len(own) >= total
            if ((is_mixed and is_distinct) or (is_folder and is_large)) and self._overlays(
                word, own
            ):
                overlaid.add(word)
            elif is_mixed and is_distinct:
                apart.add(word)
        return overlaid, apart

    def by_resolution(self) -> Iterable[list[Tile]]:
        """Split by resolution and format, if most places have several that no word tells apart."""
        if sum(len(own) > 1 for own in self._signatures.values()) < 2:
            return [self._tiles]
        shared = (own for own in self._places if len(own) > 1)
        mixed = sum(len({_signature(tile.kind) for tile in own}) > 1 for own in shared)
        is_everywhere = mixed > 1 and 2 * mixed > len(self._places)
        return self._signatures.values() if is_everywhere else [self._tiles]

    def _candidates(self, *, in_names: bool) -> Iterator[tuple[str, list[Tile], bool]]:
        """Yield the commonest words, each with its files and whether it is in a folder's name."""
        folders = defaultdict(list)
        for tile in self._tiles:
            folders[tile.path[self._start :].replace(os.sep, "/").rpartition("/")[0]].append(tile)
        holders: defaultdict[str, list[Tile]] = defaultdict(list)
        for folder, own in folders.items():
            for word in set(_WORD.findall(without_dates(folder).lower())):
                holders[word] += own * (not word.isdecimal())
        of_folders = set(holders)
        for tile in self._tiles if in_names else ():
            for word in filter(_PRODUCT_WORD.fullmatch, self.words_of(tile) - of_folders):
                holders[word].append(tile)
        for word in sorted(holders, key=lambda w: (-len(holders[w]), w))[:_MOST_CANDIDATES]:
            is_part = _FEWEST_FILES <= len(holders[word]) < len(self._tiles)
            if is_part and not _COPY_WORD.fullmatch(word):
                yield word, holders[word], word in of_folders

    def _overlays(self, word: str, own: Sequence[Tile]) -> bool:
        """Return whether files without the word cover the ground of most files with it."""

        def is_covered(tile: Tile) -> bool:
            return any(
                (other.kind.epsg, date_of(other.path)) == (tile.kind.epsg, date_of(tile.path))
                and word not in self.words_of(other)
                for other in self._coverage.at(tile.centre)
                if other is not tile
            )

        some = own[:: len(own) // _SAMPLE + 1]
        return 2 * sum(map(is_covered, some)) > len(some)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage([tile for tile in self._tiles if tile.kind.pixel_size])


def _differing(paths: list[frozenset[str]]) -> list[str]:
    """Return the words that some of the paths lack. A longer name only shifts a number."""
    words = frozenset.union(*paths) - frozenset.intersection(*paths)
    if all("/" in word for word in words):
        return list(words)
    bare = set.intersection(*({word.rpartition("/")[2] for word in each} for each in paths))
    return [word for word in words if word.rpartition("/")[2] not in bare]
