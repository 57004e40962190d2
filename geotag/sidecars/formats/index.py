"""One CSV table of a whole run, which `set --table` reads back."""

from collections.abc import Iterable, Iterator

from geotag.crs.meaning import has_vertical
from geotag.model.page import Page
from geotag.sidecars.format import Format, Subject
from geotag.text.encoding import percent_encoded
from geotag.text.numbers import plain_decimal

_HEADER = (
    *("file", "west", "south", "east", "north", "origin_x", "x_per_col", "x_per_row"),
    *("origin_y", "y_per_col", "y_per_row", "crs", "epoch", "raster_type", "tiepoints"),
)
# With the mark, Excel reads the names as UTF-8.
_START = ("\ufeff" + ",".join(_HEADER) + "\r\n").encode()


class Index(Format):
    name, ending = "csv", ".csv"
    joins = always_joins = True

    def export(self, page: Page, subject: Subject, notes: list[str]) -> bytes:
        ref, crs = page.ref, page.ref.crs
        ref.require_placement()
        numbers = [*ref.bounds, *ref.geotransform] if ref.bounds and ref.geotransform else []
        definition = crs and (
            crs.definition
            if crs.epsg and ("+" in str(crs.definition)) == has_vertical(crs.keys)
            else crs.wkt
        )
        if crs and not definition:
            notes.append("its keys make no whole CRS, so the table has none")
        if any(ref.z):
            notes.append("the table has no room for its Z terms")
        # A spreadsheet would run a name that starts like a formula, and trim one with spaces.
        link = percent_encoded(subject.link)
        is_plain = link[0].isalnum() or link[0] in "./_"
        cells = [
            _quoted(link if is_plain else "./" + link),
            *(map(plain_decimal, numbers) if numbers else [""] * 10),
            _quoted(definition or ""),
            plain_decimal(crs.epoch) if crs and crs.epoch else "",
            ref.raster_type,
            _quoted(
                "; ".join(" ".join(map(plain_decimal, point)) for point in ref.control_points).join(
                    "[]"
                )
                * bool(ref.control_points)
            ),
        ]
        return _START + (",".join(cells) + "\r\n").encode(errors="replace")

    def joined(self, exports: Iterable[bytes]) -> Iterator[bytes]:
        yield _START
        yield from (data[len(_START) :] for data in exports)


FORMAT = Index()


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if text else ""
