"""Files as real writers lay them out."""

from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import tifffile
from affine import Affine

from tests.support.tiffs import NORTH_UP, clean, make, overview, scaled


def pattern(height, width, bands=1):
    return (
        (np.arange(bands * height * width) % 249 + 1).astype("uint8").reshape(bands, height, width)
    )


def by_gdal(name, *, placed=True, size=40, bands=1, mask=False, driver="GTiff", **options):
    place = {"crs": "EPSG:32633", "transform": Affine.from_gdal(*NORTH_UP)} if placed else {}
    shape = {"width": size, "height": size, "count": bands, "dtype": "uint8"}
    with rasterio.MemoryFile() as memory, memory.open(driver="GTiff", **shape, **place) as draft:
        draft.write(pattern(size, size, bands))
        if mask:
            draft.write_mask(pattern(size, size)[0] > 20)
        rasterio.shutil.copy(draft, name, driver=driver, **options)
    return Path(name)


def cog(name="cog.tif", **options):
    options = {"size": 600, "blocksize": 256, "compress": "deflate"} | options
    return by_gdal(name, driver="COG", **options)


def extra_tags(tags):
    return [(tag, kind, len(values), values, True) for tag, (kind, values) in tags.items()]


def with_sub_directories(name):
    with tifffile.TiffWriter(name) as writer:
        writer.write(pattern(32, 32)[0], subifds=2, tile=(16, 16), extratags=extra_tags(clean()))
        for size in (16, 8):
            own = scaled(sx=10 * 32 / size, sy=20 * 32 / size)
            writer.write(pattern(size, size)[0], subfiletype=1, extratags=extra_tags(own))
    return Path(name)


def copied_cog(name, levels, **options):
    """Without the metadata tag that newer versions of GDAL's COG driver add."""
    source = by_gdal("source.tif", tiled=True, **options)
    with rasterio.open(source, "r+") as dataset:
        dataset.build_overviews(levels)
    layout = {"tiled": True, "copy_src_overviews": True, "compress": "deflate"}
    rasterio.shutil.copy(source, name, **layout)
    return Path(name)


def old_style_cog(name):
    """Directories first, with no text block of GDAL's."""
    data = copied_cog(name, [2, 4], size=600).read_bytes()
    Path(name).write_bytes(data.replace(b"GDAL_STRUCTURAL", b"\0" * 15))
    return Path(name)


LAYOUTS = {
    "directory first": lambda name: make(name),
    "directory last": lambda name: make(name, front=False),
    "across sectors": lambda name: make(name, gap=400),
    "big-endian BigTIFF": lambda name: make(name, order=">", big=True, gap=300),
    "pages sharing values": lambda name: make(name, clean(), clean(), clean(), share=True),
    "overview with tags": lambda name: make(
        name, clean(), overview(scaled(sx=20, sy=40)), front=False
    ),
    "SubIFDs": with_sub_directories,
    "GDAL strips": by_gdal,
    "COG": cog,
    "BigTIFF COG with mask": lambda name: cog(name, bigtiff="yes", mask=True),
}
