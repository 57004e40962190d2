"""The edits, one module each: pure functions from a page to a page."""
