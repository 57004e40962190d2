"""Sidecars as other programs write them."""

import zipfile
from pathlib import Path

import rasterio
from affine import Affine
from pyproj import CRS


def erdas_aux(geotransform, crs, name="a.aux", image="a.tif", size=(8, 6), **options):
    shape = {"width": size[0], "height": size[1], "count": 1, "dtype": "uint8"}
    place = {"transform": Affine.from_gdal(*geotransform), "crs": crs}
    rasterio.open(
        name, "w", "HFA", **shape, **place, aux="YES", dependent_file=image, **options
    ).close()
    Path(name + ".aux.xml").unlink(missing_ok=True)
    return Path(name)


def xform(links, code=32614, order=1, root=False):
    def doubles(tag, values):
        return f"<{tag}>{''.join(f'<Double>{value!r}</Double>' for value in values)}</{tag}>"

    text = (
        f"<GeodataXform><PolynomialOrder>{order}</PolynomialOrder>"
        f"<SpatialReference><WKT>{CRS(code).to_wkt('WKT1_ESRI')}</WKT></SpatialReference>"
        + doubles("SourceGCPs", [value for link in links for value in link[:2]])
        + doubles("TargetGCPs", [value for link in links for value in link[2:]])
        + "</GeodataXform>"
    )
    inner = f'<Metadata domain="xml:ESRI" format="xml">{text}</Metadata>'
    return text if root else f"<PAMDataset>{inner}</PAMDataset>"


def ozi(points, datum="WGS 84", projection="Latitude/Longitude", setup=",,,,,,,,,", title="Sheet"):
    """Each point is col, row, longitude and latitude."""
    lines = ["OziExplorer Map Data File Version 2.2", title, "a.tif", "1 ,Map Code,"]
    lines += [f"{datum},WGS 84,   0.0000,   0.0000,WGS 84", "Reserved 1", "Reserved 2"]
    lines += ["Magnetic Variation,,,E", f"Map Projection,{projection},PolyCal,No,AutoCalOnly,No"]
    for number, (col, row, lon, lat) in enumerate(points, 1):
        angles = [
            f"{int(abs(v))},{abs(v) % 1 * 60:.9f},{s[v < 0]}" for v, s in ((lat, "NS"), (lon, "EW"))
        ]
        lines.append(
            f"Point{number:02},xy,{col},{row},in, deg,{','.join(angles)}, grid,   ,   ,   ,N"
        )
    return "\r\n".join(
        [
            *lines,
            "Point09,xy,  ,  ,in, deg, , ,N, , ,E, grid, , , ,N",
            f"Projection Setup,{setup}",
            "",
        ]
    )


def kml(*overlays):
    """Each is the image's name, and the edges and rotation."""
    names = ("west", "south", "east", "north", "rotation")
    boxes = (
        f"<GroundOverlay><Icon><href>{href}</href></Icon><LatLonBox>"
        + "".join(f"<{name}>{value}</{name}>" for name, value in zip(names, values, strict=False))
        + "</LatLonBox></GroundOverlay>"
        for href, *values in overlays
    )
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(boxes)}</Document></kml>'
    )


def kmz(name, text):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/a.png", b"pixels")
        archive.writestr("doc.kml", text)
    return Path(name)
