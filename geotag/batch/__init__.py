"""Runs one job over many files."""
