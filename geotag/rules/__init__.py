"""The validator: one module for each family, where a rule, its check and its repair meet."""
