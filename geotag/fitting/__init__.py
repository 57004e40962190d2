"""Control-point models and their inverses."""
