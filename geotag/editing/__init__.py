"""Edits: what each one means, and the one pipeline that plans, logs and commits them."""
