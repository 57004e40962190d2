"""Coordinate reference systems: GeoKeys to and from pyproj, and EPSG look-ups."""
