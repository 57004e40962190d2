"""Rules about how the GeoKeys are stored."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from geotag.crs.meaning import stated_code
from geotag.keys.directory import KeyDirectory, encode_keys
from geotag.keys.names import CITATION_KEYS, VERTICAL_KEYS, Key, is_crs_key
from geotag.keys.values import GeoKeys, ascii_text, readable_text
from geotag.model.store import sound_revision
from geotag.model.tags import RawTags
from geotag.rules.base import Problem, Repair, Rule, Severity, on_tags
from geotag.rules.crs_cures import crs_problem

_REBUILD = "fix rewrites the directory from every well-formed key."
_LOSS = " Where a key that defines the CRS is lost, use geotag set --crs."
_ALONE_HARMLESS = (
    "GDAL and libgeotiff read past this fault, but the same keys have another that is not harmless."
)

MISSING = Rule(
    "keys-missing",
    Severity.ERROR,
    "There is no GeoKey directory.",
    "The coordinates have no CRS, so readers cannot tell where on Earth they are.",
    "geotag never invents a CRS: give it with set --crs.",
    ("1.2",),
)
TAG_TYPE = Rule(
    "key-tag-type",
    Severity.ERROR,
    "The key directory is not SHORT, or the tag of its numbers is not DOUBLE.",
    "A reader that does not convert the values loses the CRS.",
    _REBUILD + _LOSS,
    ("2.2", "5.2"),
)
HEADER = Rule(
    "key-header",
    Severity.ERROR,
    "The key directory's header is short, or has an unknown version or revision.",
    "GDAL and libgeotiff drop all the keys if the header is short or its version is above 1.",
    _REBUILD + " It never raises the revision.",
    ("2.3", "2.5", "2.7", "2.9"),
)
COUNT = Rule(
    "key-count",
    Severity.ERROR,
    "The key directory does not hold the whole entries that its header counts.",
    "Readers drop some keys or all, and with them the CRS and the raster type.",
    _REBUILD,
    ("2.11", "2.12"),
)
ORDER = Rule(
    "key-order",
    Severity.ERROR,
    "The keys are out of order, or one occurs twice.",
    "GDAL and libgeotiff take the last of two equal keys; another reader may take the first.",
    "fix sorts the keys and keeps the last of each, as GDAL and libgeotiff do.",
    ("1.6",),
)
LOCATION = Rule(
    "key-location",
    Severity.ERROR,
    "A key's location, count or index does not lead to its value.",
    "Readers lose or misread that key, and may drop all the others with it.",
    _REBUILD + _LOSS,
    ("2.14", "2.15", "2.16", "4.1", "4.2"),
)
TEXT = Rule(
    "key-text",
    Severity.ERROR,
    "The text of the keys is missing, unused, not ASCII, or wrongly terminated.",
    "Readers cut citations short, and may drop all the keys.",
    "fix rewrites the text with its terminators, and the nearest ASCII for other letters.",
    ("6.2", "6.3", "6.4", "6.5"),
)
RULES = (MISSING, TAG_TYPE, HEADER, COUNT, ORDER, LOCATION, TEXT)
_BY_REQUIREMENT = {number: rule for rule in RULES for number in rule.requirements}


def rebuilding(directory: KeyDirectory, change: Callable[[GeoKeys], GeoKeys]) -> Repair | None:
    """The repair that rewrites the directory; none if that would hide the loss of a vital key."""
    coded = stated_code(directory.keys) is not None
    vital = [key for key in directory.lost if is_crs_key(key) and key not in CITATION_KEYS]
    deciding = {Key.ProjectedCRS, Key.ProjLinearUnits, *VERTICAL_KEYS}
    if directory.unusable or (vital and not coded) or deciding.intersection(vital):
        return None

    def rebuild(tags: RawTags) -> RawTags:
        return tags.with_key_tags(encode_keys(change(directory.keys), sound_revision(directory)))

    return on_tags(rebuild)


def _in_ascii(keys: GeoKeys) -> GeoKeys:
    texts = {key: value for key, value in keys.items() if isinstance(value, str)}
    return keys.updated({key: ascii_text(readable_text(text)) for key, text in texts.items()})


def check(directory: KeyDirectory) -> Iterator[Problem]:
    repair = rebuilding(directory, _in_ascii)
    cost = None
    if directory.gdal_drops_all:
        cost = "GDAL drops all the keys, so it sees no CRS and no PixelIsPoint."
    elif directory.uncounted:
        cost = f"GDAL drops the {len(directory.uncounted)} that are not counted."
        if directory.keys.code(Key.GTRasterType) == 2 and Key.GTRasterType in directory.uncounted:
            cost += " PixelIsPoint is among them, so GDAL shows the image half a pixel off."
    seen = set()
    is_read_whole = not (directory.gdal_drops_all or directory.lost or directory.uncounted)
    harmless = is_read_whole and all(fault.harmless for fault in directory.faults)
    for requirement, text, _ in directory.faults:
        if requirement not in seen:
            seen.add(requirement)
            rule = _BY_REQUIREMENT[requirement]
            own_cost = (
                cost if rule in (COUNT, LOCATION) or requirement in ("2.3", "2.5", "6.2") else None
            )
            if all(f.harmless for f in directory.faults if f.requirement == requirement):
                own_cost = _ALONE_HARMLESS
            problem = crs_problem(rule, text, requirement, repair, cost=own_cost)
            yield replace(problem, harmless=harmless)
