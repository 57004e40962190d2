"""The functions of the library and their results, one module for each command."""
