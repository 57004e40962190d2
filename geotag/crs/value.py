"""A coordinate reference system, held as the GeoKeys that store it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from geotag.crs import meaning, registry
from geotag.crs.codes import keys_for_code
from geotag.crs.registry import Unit
from geotag.errors import CrsError
from geotag.keys.names import VERTICAL_KEYS, Key, is_crs_key, is_epsg_code
from geotag.keys.values import GeoKeys

if TYPE_CHECKING:
    import pyproj

    from geotag.crs.lonlat import LonLat


@dataclass(frozen=True)
class Crs:
    """A CRS. `notes` say where the keys differ from the definition that they were made from."""

    keys: GeoKeys
    notes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def from_keys(cls, keys: GeoKeys) -> Crs | None:
        own = GeoKeys({key: value for key, value in keys.items() if is_crs_key(key)})
        return cls(own) if meaning.defines_crs(own) else None

    @classmethod
    def from_user_input(cls, definition: object) -> Crs:
        """From `EPSG:n`, `EPSG:h+v`, `ESRI:n`, WKT, PROJ text, or a pyproj or rasterio CRS."""
        if isinstance(definition, Crs):
            return definition
        if isinstance(definition, str | int):
            plain = re.fullmatch(r"(?i:epsg:)?(\d{1,9})", str(definition).strip())
            if plain and (keys := keys_for_code(int(plain[1]))):
                return cls(GeoKeys(keys))
        from geotag.crs.encode import encode_crs
        from geotag.crs.parse import parse_crs

        encoded, notes = encode_crs(parse_crs(definition))
        return cls(encoded, tuple(notes))

    @cached_property
    def epsg(self) -> int | None:
        """The horizontal code; None for a user-defined CRS, or where other keys override it."""
        code = meaning.stated_code(self.keys)
        return None if code is None or self.overriding_keys else code

    @cached_property
    def overriding_keys(self) -> tuple[Key, ...]:
        code, restated = meaning.stated_code(self.keys), meaning.restated_definition(self.keys)
        if code is None or restated is None:
            return meaning.overriding_keys(self.keys)
        from geotag.crs.decode import decode_horizontal

        try:
            if decode_horizontal(self.keys).to_json_dict().get("id", {}).get("code") == code:
                return ()
        except CrsError:
            return ()
        return meaning.overriding_keys(self.keys) or (restated,)

    @property
    def vertical_epsg(self) -> int | None:
        code = self.keys.code(Key.Vertical)
        record = registry.crs(code) if is_epsg_code(code) else None
        return (
            code if record and record.kind in (registry.VERTICAL, registry.GEOGRAPHIC_3D) else None
        )

    @property
    def epoch(self) -> float | None:
        return self.keys.number(Key.CoordinateEpoch)

    @cached_property
    def name(self) -> str:
        record = registry.crs(self.epsg)
        if record and VERTICAL_KEYS.isdisjoint(self.keys):
            return record.name
        try:
            return self.to_pyproj().name
        except CrsError:
            return "unknown"

    @cached_property
    def unit(self) -> Unit | None:
        """The unit of x and y, where it can be told."""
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

    def to_pyproj(self) -> pyproj.CRS:
        from geotag.crs.decode import decode_crs

        return decode_crs(self.keys)

    def lonlat(self, *, own_datum: bool = False) -> LonLat:
        from geotag.crs.lonlat import lonlat_of

        return lonlat_of(self.keys, own_datum=own_datum)

    def same_place_as(self, other: Crs) -> bool:
        """Whether an (x, y) means the same in both, whatever the names and heights."""
        if self.keys == other.keys or (self.epsg is not None and self.epsg == other.epsg):
            return True
        from geotag.crs.compare import same_crs

        return bool(self.wkt and other.wkt) and same_crs(self.to_pyproj(), other.to_pyproj())

    def to_dict(self) -> dict[str, Any]:
        return {
            "epsg": self.epsg,
            "vertical_epsg": self.vertical_epsg,
            "name": self.name,
            "wkt": self.wkt,
            "units": self.unit.name if self.unit else None,
            "epoch": self.epoch if self.epoch is not None and abs(self.epoch) < 1e9 else None,
        }

    def __str__(self) -> str:
        if self.epsg is None:
            return f"{self.name} (user-defined)"
        vertical = f"+{self.vertical_epsg}" if self.vertical_epsg else ""
        return f"{self.name} (EPSG:{self.epsg}{vertical})"

    def __reduce__(self) -> tuple[type[Crs], tuple[GeoKeys, tuple[str, ...]]]:
        return Crs, (self.keys, self.notes)
