"""Disease classification."""
