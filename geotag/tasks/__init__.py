"""The jobs that leave their input as it is, one module for each command."""
