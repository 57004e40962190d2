"""The only code that decodes pixels."""
