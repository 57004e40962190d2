"""A coordinate reference system, held as the GeoKeys that store it."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from geotag.crs import meaning, registry, wgs84
from geotag.crs.codes import keys_for_code, notes_on_new_codes
from geotag.crs.dialects import standard_keys
from geotag.crs.registry import Unit
from geotag.errors import CrsError, GeotagError, InvalidValueError
from geotag.keys.names import VERTICAL_KEYS, Key, is_crs_key, is_epsg_code
from geotag.keys.values import GeoKeys
from geotag.text.angles import Angle

if TYPE_CHECKING:
    import pyproj

Value = TypeVar("Value")
_BEYOND_THE_CODE = frozenset({*VERTICAL_KEYS, Key.GeogTOWGS84})


@dataclass(frozen=True, eq=False, repr=False)
class Crs:
    """A coordinate reference system (CRS), held as the GeoKeys that store it in a file.

    Make one with `Crs.from_user_input`. rasterio and pyproj accept it in place of their own.
    Two are equal when they mean the same, however their keys are written. A `Crs` also equals
    text such as "EPSG:32633", an EPSG number, or another library's CRS that means the same.

    Attributes:
        keys: The GeoKeys, by number.
        notes: Where the keys differ from the definition that they were made from.

    Examples:
        >>> geotag.read("clean.tif").crs == "EPSG:32633"
        True
    """

    keys: GeoKeys
    notes: tuple[str, ...] = ()

    @classmethod
    def from_keys(cls, keys: GeoKeys) -> Crs | None:
        """Return the CRS that a file's GeoKeys define, or None if they define none."""
        own = GeoKeys({key: value for key, value in keys.items() if is_crs_key(key)})
        return cls(own) if meaning.defines_crs(own) else None

    @classmethod
    def from_user_input(cls, definition: object) -> Crs:
        """Make a CRS from any of the usual ways to give one.

        Args:
            definition: "EPSG:n", "EPSG:h+v" (with heights), "ESRI:n", an EPSG number, a name,
                WKT, PROJ text, a CRS of pyproj or rasterio, or the path of an image or a sidecar.

        Returns:
            The CRS, with an EPSG code if one matches it exactly.

        Raises:
            CrsError: The definition cannot be understood, or cannot be stored in a GeoTIFF.
        """
        if isinstance(definition, Crs):
            return definition
        if hasattr(definition, "__index__") and not hasattr(definition, "to_wkt"):
            definition = str(definition.__index__())
        if isinstance(definition, str):
            plain = re.fullmatch(r"(?i:epsg:)?(\d{1,9})", definition.strip())
            if plain and (keys := keys_for_code(int(plain[1]))):
                return cls(GeoKeys(keys), tuple(notes_on_new_codes(keys)))
        if isinstance(definition, os.PathLike) or (
            isinstance(definition, str) and os.path.isfile(definition)
        ):
            # The one call from a lower layer to a higher, so that every `crs=` takes the same.
            found: Crs = import_module("geotag.access.standalone").crs_from_user(definition)
            return found
        from geotag.crs.encode import encode_crs
        from geotag.crs.parse import parse_crs

        encoded, notes = encode_crs(parse_crs(definition))
        return cls(encoded, tuple(notes))

    @cached_property
    def read_keys(self) -> GeoKeys:
        """The keys as geotag interprets them. `keys` has them exactly as the file stores them.

        Keys of other programs' dialects are translated into the standard's. Keys that readers
        ignore beside an EPSG code are left out, and all others stay, even if they repeat the code.
        """
        return standard_keys(self.keys)

    @cached_property
    def epsg(self) -> int | None:
        """The EPSG code of x and y, such as 32633, or None if no code describes the CRS.

        It is also None if the file stores a code together with GeoKeys that contradict it, such as
        another unit. `overriding_keys` lists those.
        """
        code = meaning.stated_code(self.read_keys)
        return None if code is None or self.overriding_keys else code

    @cached_property
    def overriding_keys(self) -> tuple[Key, ...]:
        """The keys that contradict the EPSG code beside them, and that readers follow."""
        keys = self.read_keys
        if meaning.plain_wgs84_code(keys):
            return ()
        code, restated = meaning.stated_code(keys), meaning.restated_definition(keys)
        if code is None or restated is None:
            return meaning.contradicting_keys(keys)
        from geotag.crs.decode import decode_horizontal

        try:
            if decode_horizontal(keys).to_json_dict().get("id", {}).get("code") == code:
                return ()
        except CrsError:
            return ()
        return meaning.contradicting_keys(keys) or (restated,)

    @property
    def vertical_epsg(self) -> int | None:
        """The EPSG code of the heights, or None."""
        code = self.read_keys.code(Key.Vertical)
        record = registry.crs(code) if is_epsg_code(code) else None
        return (
            code if record and record.kind in (registry.VERTICAL, registry.GEOGRAPHIC_3D) else None
        )

    @property
    def epoch(self) -> float | None:
        """The coordinate epoch as a decimal year, or None."""
        return self.keys.number(Key.CoordinateEpoch)

    @cached_property
    def name(self) -> str:
        """The name, such as "WGS 84 / UTM zone 33N", or "unknown"."""
        record = registry.crs(self.epsg)
        if record and VERTICAL_KEYS.isdisjoint(self.keys):
            return record.name
        try:
            return self.to_pyproj().name
        except CrsError:
            return "unknown"

    @cached_property
    def unit(self) -> Unit | None:
        """The unit of x and y, or None if the GeoKeys do not give one."""
        if code := meaning.plain_wgs84_code(self.keys):
            return registry.DEGREE_UNIT if code == wgs84.DEGREES else registry.METRE_UNIT
        if record := registry.crs(self.epsg):
            return registry.unit(record.unit)
        try:
            crs = self.to_pyproj()
        except CrsError:
            return None
        axis = crs.axis_info[0]
        kind = "angle" if crs.is_geographic else "length"
        return Unit(axis.unit_name, kind, axis.unit_conversion_factor)

    @cached_property
    def wkt(self) -> str | None:
        """WKT 2, or None where the keys are too incomplete to make a CRS."""
        try:
            return self.to_pyproj().to_wkt()
        except CrsError:
            return None

    def to_wkt(self, version: Any = "WKT2_2019", pretty: bool = False, **options: object) -> str:
        """Return the CRS as WKT.

        Args:
            version: The dialect, as pyproj names it: "WKT2_2019", "WKT1_GDAL", "WKT1_ESRI"...
            pretty: Spread the text over indented lines.
            **options: rasterio's `morph_to_esri_dialect` means "WKT1_ESRI". Others are ignored.

        Raises:
            CrsError: The file's GeoKeys do not define a whole CRS, or this dialect cannot hold it.
        """
        name = "WKT1_ESRI" if options.get("morph_to_esri_dialect") else version or "WKT2_2019"
        name = str(getattr(name, "name", name))
        try:
            return self.to_pyproj().to_wkt({"WKT1": "WKT1_GDAL"}.get(name, name), pretty)
        except (RuntimeError, ValueError) as error:
            raise CrsError(f"cannot write {self} as {name}: {error}") from None

    @cached_property
    def definition(self) -> str | None:
        """The shortest text that defines this CRS: EPSG codes, or else PROJ text, or else WKT.

        It is None if the file's GeoKeys do not define a whole CRS.
        """
        if self.epsg:
            record = registry.crs(self.vertical_epsg)
            heights = (
                f"+{self.vertical_epsg}" if record and record.kind == registry.VERTICAL else ""
            )
            return f"EPSG:{self.epsg}{heights}"
        if self.wkt is None:
            return None
        with warnings.catch_warnings(), suppress(RuntimeError):
            warnings.simplefilter("ignore")  # that PROJ text has no names
            text = self.to_pyproj().to_proj4()
            return text.replace(" +no_defs", "").replace(" +type=crs", "")
        return self.wkt

    def to_pyproj(self) -> pyproj.CRS:
        """Return the CRS as pyproj's, or raise `CrsError` if the keys are incomplete."""
        from geotag.crs.decode import decode_crs

        return decode_crs(self.read_keys)

    def lonlat(self, *, own_datum: bool = False) -> wgs84.LonLat:
        """Return a converter to degrees on WGS 84, or on the CRS's `own_datum` (quicker)."""
        if code := meaning.plain_wgs84_code(self.keys):
            return wgs84.Degrees() if code == wgs84.DEGREES else wgs84.Utm(code)
        from geotag.crs.lonlat import lonlat_of

        return lonlat_of(self.read_keys, own_datum=own_datum)

    def place_of(self, point: wgs84.Point, *, own_datum: bool = False) -> wgs84.Point | None:
        """Return the longitude and latitude of an (x, y), or None if it is not on the Earth."""
        with suppress(CrsError):
            converter = self.lonlat(own_datum=own_datum)
            longitude, latitude = converter.from_map([point])[0]
            if converter.on_earth and abs(longitude) <= 720 and abs(latitude) <= 90:
                return longitude, latitude
        return None

    def same_place_as(self, other: Crs) -> bool:
        """Return whether an (x, y) is one place in both CRSs. Names and heights are ignored."""
        if self.keys == other.keys or (self.epsg is not None and self.epsg == other.epsg):
            return True
        from geotag.crs.compare import same_crs

        return bool(self.wkt and other.wkt) and same_crs(self.to_pyproj(), other.to_pyproj())

    def to_dict(self) -> dict[str, Any]:
        """Return the `crs` object of `geotag info --json`."""
        return {
            "epsg": self.epsg,
            "vertical_epsg": self.vertical_epsg,
            "name": self.name,
            "wkt": self.wkt,
            "units": self.unit.name if self.unit else None,
            "epoch": self.epoch if self.epoch is not None and abs(self.epoch) < 1e9 else None,
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Crs):
            if not (isinstance(other, str | int) or hasattr(other, "to_wkt")):
                return NotImplemented
            try:
                other = Crs.from_user_input(other)
            except GeotagError:
                return False
        if self.keys == other.keys:
            return True
        if self.epoch != other.epoch:
            return False
        if self.epsg and other.epsg:
            if self.epsg != other.epsg:
                return False
            if all(_BEYOND_THE_CODE.isdisjoint(crs.keys) for crs in (self, other)):
                return True
        from geotag.crs.compare import same_meaning

        return bool(self.wkt and other.wkt) and same_meaning(self.to_pyproj(), other.to_pyproj())

    def __hash__(self) -> int:
        """Equal CRSs may share little but their unit. For a cache, see `cached_by_keys`."""
        return hash(self.unit and self.unit.kind)

    def __repr__(self) -> str:
        return f"<Crs: {self}>"

    def __str__(self) -> str:
        if self.epsg is None:
            return f"{self.name} (user-defined)"
        vertical = f"+{self.vertical_epsg}" if self.vertical_epsg else ""
        return f"{self.name} (EPSG:{self.epsg}{vertical})"

    def __reduce__(self) -> tuple[type[Crs], tuple[GeoKeys, tuple[str, ...]]]:
        return Crs, (self.keys, self.notes)


def cached_by_keys(function: Callable[..., Value]) -> Callable[..., Value]:
    """Cache a function whose first argument is a `Crs`. Equal CRSs with other keys stay apart."""
    cached = lru_cache(maxsize=512)(lambda keys, crs, *rest, **named: function(crs, *rest, **named))
    return wraps(function)(lambda crs, *rest, **named: cached(crs.keys, crs, *rest, **named))


def same_keys(first: Crs | None, second: Crs | None) -> bool:
    """Return whether two CRSs are stored alike, which is stricter and quicker than `==`."""
    return first is second or (first and first.keys) == (second and second.keys)


def require_degrees(values: Iterable[float], crs: Crs | None) -> None:
    """Raise if coordinates were typed as degrees and minutes, but the CRS is not in degrees."""
    unit = crs.unit if crs and Angle in map(type, values) else None
    if unit and not unit.same_as(registry.DEGREE_UNIT):
        raise InvalidValueError(
            f"the coordinates are degrees, and {crs} is not in degrees; to convert them, name "
            "their CRS with --points-crs (EPSG:4326 for GPS and web maps)"
        )
