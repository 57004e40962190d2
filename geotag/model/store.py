"""From a Georeference to raw tags: one form, conforming keys, and no needless change."""

from functools import lru_cache

from geotag.crs.meaning import has_vertical
from geotag.crs.value import same_keys
from geotag.errors import PlacementError
from geotag.keys.directory import KeyDirectory, KeyTags, encode_keys
from geotag.keys.names import Key, is_crs_key
from geotag.keys.values import GeoKeys
from geotag.model.forms import RASTER_TYPE_CODES, RasterType, placed_tags
from geotag.model.geometry import terms
from geotag.model.georeference import Georeference
from geotag.model.normalize import from_tags, interpret_keys, scale_matrix
from geotag.model.tags import RawTags
from geotag.tiff.fields import Field


def to_tags(ref: Georeference, base: RawTags, old: Georeference | None = None) -> RawTags:
    """Return the tags that store `ref`, made from the existing tags `base`.

    Tags that need no change keep their bytes. `old` is what `base` means, if that is known.
    """
    old = old or from_tags(base, ref.width, ref.height)
    tags = base
    other_crs = not same_keys(ref.crs, old.crs)
    if other_crs or ref.raster_type != old.raster_type:
        crs_keys = ref.crs.keys if ref.crs else None
        tags = base.with_key_tags(_key_tags(base.key_tags, crs_keys, ref.raster_type, other_crs))
    if ref.rpc and ref.rpc != old.rpc:
        tags = tags._replace(rpc=Field.doubles(ref.rpc.values()))
    if _placement(ref) == _placement(old):
        return tags
    if ref.doubt:
        raise PlacementError(ref.doubt)
    return with_placement(tags, ref)


def _placement(ref: Georeference) -> tuple[object, ...]:
    if not ref.is_placed:
        return ()
    transform = ref.transform and terms(ref.transform)
    return transform, ref.form, ref.control_points, ref.z, ref.raster_type, ref.doubt


def with_placement(tags: RawTags, ref: Georeference) -> RawTags:
    """Return `tags` with the placement of `ref`, stored in exactly one form."""
    return placed_tags(with_visible_raster_type(tags) if ref.is_placed else tags, ref)


def with_new_placement(tags: RawTags, ref: Georeference) -> RawTags:
    """As `with_placement`, but sound tags that already say so keep their bytes."""
    new = with_placement(tags, ref)
    # Of sound tags, only a tiepoint away from (0, 0) says the same in other numbers.
    if not (new.scale and new.scale == tags.scale and scale_matrix(new) == scale_matrix(tags)):
        return new
    shapes = [[t and (t.type, t.value_count, t.repeats) for t in each] for each in (tags, new)]
    return tags if shapes[0] == shapes[1] else new


def sound_revision(directory: KeyDirectory) -> int:
    """Return the GeoTIFF minor revision to write, such that GDAL reads the same as before.

    The valid minor revision that keeps the meaning: GDAL reads heights from 1 upwards.
    """
    if directory.minor_revision <= 1:
        return directory.minor_revision
    return 1 if has_vertical(directory.keys) else 0


def with_keys(tags: RawTags, keys: GeoKeys) -> RawTags:
    """Return `tags` with a valid key directory. New heights or an epoch raise it to GeoTIFF 1.1."""
    if not keys:
        return tags.with_key_tags((None, None, None))
    old = tags.key_directory
    revision = sound_revision(old)
    if (has_vertical(keys) and not has_vertical(old.keys)) or Key.CoordinateEpoch in keys:
        revision = 1
    return tags.with_key_tags(encode_keys(keys, revision))


def with_sound_keys(tags: RawTags) -> RawTags:
    """Rewrites a faulty key directory from its well-formed keys. A sound one keeps its bytes."""
    return with_keys(tags, tags.key_directory.keys) if tags.key_directory.faults else tags


def with_visible_raster_type(tags: RawTags) -> RawTags:
    """Mends a directory that hides PixelIsPoint from GDAL, which would read a half-pixel shift."""
    directory = tags.key_directory
    if interpret_keys(directory)[0] == RasterType.AREA or (
        directory.gdal_sees(Key.GTRasterType) and type(directory.keys[Key.GTRasterType]) is int
    ):
        return tags
    code = RASTER_TYPE_CODES[RasterType.POINT]
    return with_keys(tags, directory.keys.updated({Key.GTRasterType: code}))


@lru_cache(maxsize=64)
def _key_tags(
    old: KeyTags, crs_keys: GeoKeys | None, raster_type: RasterType, replace_crs: bool
) -> KeyTags:
    """The key tags with a raster type and perhaps a new CRS. Cached, since tiles share them."""
    base = RawTags().with_key_tags(old)
    keys = base.key_directory.keys
    if replace_crs:
        keys = keys.updated(crs_keys or {}, without=filter(is_crs_key, keys))
    keys = keys.updated({Key.GTRasterType: RASTER_TYPE_CODES[raster_type]})
    if len(keys) == 1 and raster_type == RasterType.AREA:
        keys = GeoKeys()
    if replace_crs and has_vertical(keys):
        return encode_keys(keys, 1)
    return with_keys(base, keys).key_tags
