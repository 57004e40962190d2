"""The page of `geotag place`, and the local server behind it."""
