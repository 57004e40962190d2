"""What independent readers see."""

import subprocess
from contextlib import suppress

import rasterio
import tifffile

from tests.support.tiffs import GEO_TAGS

_POINTERS = (330, 34665, 34853)
_GDAL_VALIDATOR = """
import sys
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
for path in sys.argv[1:]:
    for error in validate(path, full_check=True)[1]:
        print(path, error)
"""


def gdal_view(path, *, sidecars=False):
    """The geotransform, the CRS and the control points."""
    options = {} if sidecars else {"GDAL_GEOREF_SOURCES": "INTERNAL", "GDAL_PAM_ENABLED": "NO"}
    with rasterio.Env(**options), rasterio.open(path) as dataset:
        points, points_crs = dataset.gcps
        listed = [(point.col, point.row, point.x, point.y) for point in points]
        return dataset.transform.to_gdal(), dataset.crs or points_crs, listed


def _directories(file):
    for page in file.pages:
        yield page
        with suppress(tifffile.TiffFileError):
            yield from page.pages or ()


def _stored(file, tag):
    file.filehandle.seek(tag.valueoffset)
    return tag.code, int(tag.dtype), tag.count, file.filehandle.read(tag.valuebytecount)


def _open(path):
    return tifffile.TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)


def geo_tags(path):
    """Type, count and bytes of each directory's georeferencing tags."""
    with _open(path) as file:
        pages = _directories(file)
        return [sorted(_stored(file, t) for t in page.tags if t.code in GEO_TAGS) for page in pages]


def everything_else(path):
    """Each directory's other tags, and the bytes of its strips or tiles."""
    found = []
    with _open(path) as file:
        for page in _directories(file):
            others = [tag for tag in page.tags if tag.code not in GEO_TAGS]
            found.append(
                {
                    repr(t.value) if t.code in _POINTERS[1:] else _stored(file, t)
                    for t in others
                    if t.code != _POINTERS[0]
                }
            )
            for offset, size in zip(page.dataoffsets, page.databytecounts, strict=False):
                file.filehandle.seek(offset)
                found.append(file.filehandle.read(size))
    return found


def is_cog(path):
    from rio_cogeo.cogeo import cog_validate  # it does not load under Wine

    return cog_validate(path, quiet=True)[0]


def gdal_cog_errors(gdal_edit, *paths):
    """Runs GDAL's validator in the Python that GDAL's own scripts use."""
    with open(gdal_edit) as script:
        python = script.readline().removeprefix("#!").split()
    command = [*python, "-c", _GDAL_VALIDATOR, *map(str, paths)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
