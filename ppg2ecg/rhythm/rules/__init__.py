"""The rules: one file for each kind of event, and `combined` to apply them all."""
