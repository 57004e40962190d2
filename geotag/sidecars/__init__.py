"""Files beside an image that say where it is."""
