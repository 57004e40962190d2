"""Parses and writes the GeoKey directory. Parsing salvages every well-formed key."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from geotag.errors import InvalidValueError
from geotag.keys.names import FIRST_PRIVATE, VALUE_TYPES, Key, describe_key
from geotag.keys.values import GeoKeys, KeyValue
from geotag.tiff.fields import TYPE_SIZES, Field, FieldType, type_name

DIRECTORY_TAG, DOUBLES_TAG, ASCII_TAG = 34735, 34736, 34737
MAX_KEYS = 1000
MAX_KEY_NUMBERS = 1024
_INLINE = 0
_SHORT_MAX = 0xFFFF
# For each type that a tag of keys should have, the others that libtiff converts to it.
_CONVERTED = {
    FieldType.SHORT: (FieldType.LONG,),
    FieldType.DOUBLE: (FieldType.FLOAT, FieldType.RATIONAL),
    FieldType.ASCII: (FieldType.BYTE,),
}

KeyTags = tuple[Field | None, Field | None, Field | None]


class Fault(NamedTuple):
    """A breach of a requirement. GDAL and libgeotiff read past a `harmless` one."""

    requirement: str
    text: str
    harmless: bool = False


@dataclass(eq=False)  # hashed by identity, as the key of other caches
class KeyDirectory:
    """What a key directory holds. It is shared through a cache: never change one."""

    keys: GeoKeys = field(default_factory=GeoKeys)
    minor_revision: int = 0
    faults: list[Fault] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)  # keys whose value is gone
    uncounted: list[int] = field(default_factory=list)
    unusable: bool = False
    gdal_drops_all: bool = False

    def gdal_sees(self, key: int) -> bool:
        return not self.gdal_drops_all and key not in self.uncounted


@lru_cache(maxsize=512)
def parse_keys(directory: Field | None, doubles: Field | None, text: Field | None) -> KeyDirectory:
    return _Parser(directory, doubles, text).result if directory else _NO_KEYS


_NO_KEYS = KeyDirectory()


class _Parser:
    def __init__(self, directory: Field, doubles: Field | None, text: Field | None) -> None:
        self.result = KeyDirectory()
        self.doubles = tuple(map(float, doubles.numbers())) if doubles else ()
        is_text = text is not None and TYPE_SIZES.get(text.type) == 1
        self.text = text.data.decode("latin-1") if text and is_text else None
        self.text_used = False
        self.shorts = _as_shorts(directory)
        self._check_types(directory, doubles, text)
        if len(self.shorts) < 4:
            self.result.unusable = True
            if directory.readable and directory.value_count < 4:
                self.fault(
                    "2.3", "the key directory is shorter than its 4-value header", fatal=True
                )
            return
        self._read_header()
        self._read_entries()
        self._check_text()

    def fault(
        self, requirement: str, text: str, *, fatal: bool = False, harmless: bool = False
    ) -> None:
        self.result.faults.append(Fault(requirement, text, harmless and not fatal))
        self.result.gdal_drops_all |= fatal

    def _check_types(self, directory: Field, doubles: Field | None, text: Field | None) -> None:
        for requirement, name, value, kind in (
            ("2.2", "GeoKeyDirectoryTag", directory, FieldType.SHORT),
            ("5.2", "GeoDoubleParamsTag", doubles, FieldType.DOUBLE),
            ("6.5", "GeoAsciiParamsTag", text, FieldType.ASCII),
        ):
            if value and value.readable and value.type != kind:
                what = f"{name} is {type_name(value.type)}, not {kind.name}"
                self.fault(requirement, what, harmless=value.type in _CONVERTED[kind])

    def _read_header(self) -> None:
        version, revision, minor = self.shorts[:3]
        self.result.minor_revision = minor
        if version != 1:
            what = f"the key directory has version {version}, not 1"
            self.fault("2.5", what, fatal=version > 1, harmless=True)
        if revision != 1:
            self.fault("2.7", f"the key directory has revision {revision}, not 1", harmless=True)
        if minor > 1:
            what = f"the key directory has minor revision {minor}, not 0 or 1"
            self.fault("2.9", what, harmless=True)

    def _read_entries(self) -> None:
        shorts, declared = self.shorts, self.shorts[3]
        entries = [shorts[at : at + 4] for at in range(4, len(shorts) - 3, 4)]
        counted = [entry for entry in entries[:declared] if any(entry)]
        if len(counted) > MAX_KEYS:
            self.result.unusable = True
            self.fault("2.11", f"the key directory is over the limit of {MAX_KEYS:,} keys")
            return
        self.entries_end = 4 + 4 * min(declared, len(entries))
        own_values = [entry[3] for entry in counted if entry[1] == DIRECTORY_TAG]
        values: dict[int, KeyValue] = {}
        for entry in counted:
            value = self._value(*entry)
            if value is not None:
                values[entry[0]] = value
        self.result.lost = [entry[0] for entry in counted if entry[0] not in values]
        values_start = min([len(shorts), *own_values])
        for entry in entries[declared : min(values_start // 4 - 1, MAX_KEYS)]:
            self._salvage(entry, values)
        self.result.keys = GeoKeys(values)

        held = len(counted) + len(self.result.uncounted)
        if len(shorts) % 4 and not own_values:
            self.fault(
                "2.12",
                "the key directory ends inside an entry",
                fatal=held < declared,
                harmless=True,
            )
        elif held != declared:
            text = f"the key directory counts {declared} keys and holds {held}"
            self.fault("2.11", text, fatal=len(counted) < declared)
        order = [entry[0] for entry in counted]
        repeated = sorted({key for key in order if order.count(key) > 1})
        if repeated:
            names = ", ".join(map(describe_key, repeated))
            self.fault("1.6", f"the key directory repeats {names}; readers take the last")
        elif order != sorted(order):
            self.fault("1.6", "the keys are not in ascending order", harmless=True)

    def _salvage(self, entry: tuple[int, ...], values: dict[int, KeyValue]) -> None:
        key = entry[0]
        if key in values or not (key in VALUE_TYPES or key >= FIRST_PRIVATE):
            return
        faults, fatal = len(self.result.faults), self.result.gdal_drops_all
        value = self._value(*entry)
        del self.result.faults[faults:]
        self.result.gdal_drops_all = fatal
        if value is not None:
            values[key] = value
            self.result.uncounted.append(key)

    def _value(self, key: int, location: int, count: int, index: int) -> KeyValue | None:
        name = describe_key(key)
        single = key in VALUE_TYPES and key != Key.GeogTOWGS84
        if location == _INLINE:
            if count != 1:
                requirement = "2.15" if single or not count else "4.1"
                what = f"{name} has a count of {count} but holds one value"
                self.fault(requirement, what, fatal=True)
            return index if count == 1 or single else None
        if location == ASCII_TAG:
            return self._string(name, count, index)
        if location not in (DIRECTORY_TAG, DOUBLES_TAG):
            self.fault(
                "2.14", f"{name} is stored in tag {location}, which holds no keys", fatal=True
            )
            return None
        if location == DIRECTORY_TAG and index < self.entries_end:
            self.fault("4.2", f"{name} has its values among the key entries, not after them")
            return None
        store: tuple[float, ...] = self.shorts if location == DIRECTORY_TAG else self.doubles
        if index >= len(store) or (not single and index + count > len(store)):
            self.fault("2.16", f"{name} points outside tag {location}", fatal=True)
            return None
        if not 0 < count <= (1 if single else MAX_KEY_NUMBERS):
            self.fault("2.15", f"{name} has a count of {count}", fatal=index + count > len(store))
            return store[index] if single else None
        return store[index] if count == 1 else store[index : index + count]

    def _string(self, name: str, count: int, index: int) -> str | None:
        self.text_used = True
        if self.text is None:
            self.fault("6.2", f"{name} is text, but there is no GeoAsciiParamsTag", fatal=True)
            return None
        if index >= len(self.text):
            self.fault("2.16", f"{name} points outside tag {ASCII_TAG}", fatal=True)
            return None
        stored = self.text[index : index + count]
        value = stored.rstrip("\0")
        # Readers drop the last character, which matters only where they parse the citation.
        harmless = " = " not in value
        if not value.endswith("|") and self.text[index + count : index + count + 1] == "|":
            self.fault(
                "2.15", f"the count of {name} leaves out its closing pipe", harmless=harmless
            )
        elif len(stored) < count or not count or (value != stored and value.endswith("|")):
            what = f"{name} has a count of {count}, which is not its length"
            self.fault("2.15", what, harmless=harmless and count > 0)
        elif not value.endswith("|") and "\0" not in self.text[index : len(self.text) - 1]:
            self.fault("6.3", f"the text of {name} does not end with a pipe", harmless=harmless)
        return value.removesuffix("|").replace("\0", " ")

    def _check_text(self) -> None:
        if self.text is None or self.result.unusable:
            return
        if not self.text_used:
            self.fault(
                "6.2", "there is a GeoAsciiParamsTag, but no key refers to it", harmless=True
            )
        elif "\0" in self.text[:-1]:
            self.fault("6.4", "GeoAsciiParamsTag holds a NUL, where readers stop")
        elif not self.text.endswith("\0"):
            self.fault("6.4", "GeoAsciiParamsTag does not end with a NUL", harmless=True)
        if self.text_used and not self.text.isascii():
            self.fault(
                "6.5", "GeoAsciiParamsTag holds characters that are not ASCII", harmless=True
            )


def _as_shorts(directory: Field) -> tuple[int, ...]:
    if directory.value_count > 4 * (_SHORT_MAX + 1):
        return ()
    numbers = directory.numbers()
    if directory.type == FieldType.SSHORT:
        return tuple(int(number) & _SHORT_MAX for number in numbers)
    if all(0 <= number <= _SHORT_MAX and number == int(number) for number in numbers):
        return tuple(map(int, numbers))
    return ()


def encode_keys(keys: GeoKeys, minor_revision: int) -> KeyTags:
    """The three tags of a conforming directory."""
    if len(keys) > MAX_KEYS:
        raise InvalidValueError(f"a file can hold at most {MAX_KEYS:,} GeoKeys")
    entries: list[float] = [1, 1, minor_revision, len(keys)]
    shorts: list[float] = []
    doubles: list[float] = []
    text = ""
    for key, value in keys.items():
        numbers = () if isinstance(value, str) else value if isinstance(value, tuple) else (value,)
        if isinstance(value, str):
            entries += (key, ASCII_TAG, len(value) + 1, len(text))
            text += value + "|"
        elif isinstance(value, int):
            entries += (key, _INLINE, 1, value)
        elif all(isinstance(number, int) for number in numbers):
            entries += (key, DIRECTORY_TAG, len(numbers), 4 + 4 * len(keys) + len(shorts))
            shorts += numbers
        else:
            entries += (key, DOUBLES_TAG, len(numbers), len(doubles))
            doubles += numbers
    if not all(0 <= number <= _SHORT_MAX for number in (*entries, *shorts)):
        raise InvalidValueError("a GeoKey's code, or the length of its text, is beyond 65,535")
    return (
        Field.of(FieldType.SHORT, entries + shorts),
        Field.doubles(doubles) if doubles else None,
        Field.of(FieldType.ASCII, (text + "\0").encode("latin-1")) if text else None,
    )
