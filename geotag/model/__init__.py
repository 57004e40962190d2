"""What the tags mean: raw tags, the Georeference, and the normalizer between them. No I/O."""
