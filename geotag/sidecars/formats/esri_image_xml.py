"""ArcGIS's metadata under the name that it usually has, `a.tif.xml`. GDAL does not look there."""

from geotag.sidecars.format import IGNORED_BY_GDAL, Format
from geotag.sidecars.formats.esri_xml import EsriXml


class ImageXml(EsriXml):
    name, ending, rank = "esri-image-xml", "{}.xml", IGNORED_BY_GDAL + 8
    may_serve = Format.may_serve
    likeness = Format.likeness


FORMAT = ImageXml()
