"""The raw tags, the Georeference that they mean, and the conversions between them. No I/O."""
