"""Validation results as files for people and for CI."""
