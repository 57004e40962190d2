"""A coordinate reference system, held as the GeoKeys that store it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from geotag.crs import meaning, registry, wgs84
from geotag.crs.codes import keys_for_code
from geotag.crs.dialects import standard_keys
from geotag.crs.registry import Unit
from geotag.errors import CrsError, InvalidValueError
from geotag.keys.names import VERTICAL_KEYS, Key, is_crs_key, is_epsg_code
from geotag.keys.values import GeoKeys
from geotag.text.angles import Angle

if TYPE_CHECKING:
    import pyproj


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
        """From `EPSG:n`, `EPSG:h+v`, `ESRI:n`, a name, WKT, PROJ text, or a CRS object."""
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
    def read_keys(self) -> GeoKeys:
        """The keys as understood: without other writers' habits, or what the code beats."""
        return standard_keys(self.keys)

    @cached_property
    def epsg(self) -> int | None:
        """The horizontal code; None for a user-defined CRS, or where other keys override it."""
        code = meaning.stated_code(self.read_keys)
        return None if code is None or self.overriding_keys else code

    @cached_property
    def overriding_keys(self) -> tuple[Key, ...]:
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
        code = self.read_keys.code(Key.Vertical)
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

    def to_wkt(self, *_: object, **__: object) -> str:
        """With this method, rasterio and pyproj take a Crs for one of their own."""
        return self.to_pyproj().to_wkt()

    @cached_property
    def definition(self) -> str | None:
        """The shortest text that gives this CRS: its codes, else PROJ text, else WKT."""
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
        from geotag.crs.decode import decode_crs

        return decode_crs(self.read_keys)

    def lonlat(self, *, own_datum: bool = False) -> wgs84.LonLat:
        """On WGS 84, or on the CRS's `own_datum`, which is quicker to set up."""
        if code := meaning.plain_wgs84_code(self.keys):
            return wgs84.Degrees() if code == wgs84.DEGREES else wgs84.Utm(code)
        from geotag.crs.lonlat import lonlat_of

        return lonlat_of(self.read_keys, own_datum=own_datum)

    def place_of(self, point: wgs84.Point, *, own_datum: bool = False) -> wgs84.Point | None:
        """A point's longitude and latitude, if it has any on the Earth."""
        with suppress(CrsError):
            converter = self.lonlat(own_datum=own_datum)
            longitude, latitude = converter.from_map([point])[0]
            if converter.on_earth and abs(longitude) <= 720 and abs(latitude) <= 90:
                return longitude, latitude
        return None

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


def require_degrees(values: Iterable[float], crs: Crs | None) -> None:
    """What was written as degrees, minutes and seconds is never taken for metres."""
    unit = crs.unit if crs and any(isinstance(value, Angle) for value in values) else None
    if unit and not unit.same_as(registry.DEGREE_UNIT):
        raise InvalidValueError(
            f"the coordinates are degrees, and {crs} is not in degrees; geotag does not "
            "project them, so give a geographic CRS with --crs"
        )
