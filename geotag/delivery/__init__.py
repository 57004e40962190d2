"""Checks a set of files against each other, or against a specification."""
