"""One module for each format. The registry finds its `FORMAT`."""
