"""The TIFF container: directories, space planning and commits. It knows nothing of maps."""
