"""From paired recordings to a model."""
