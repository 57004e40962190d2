"""GeoKeys: their names and types, and the directory that stores them."""
