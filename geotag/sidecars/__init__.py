"""Files beside an image that say where it is, one module for each format."""
