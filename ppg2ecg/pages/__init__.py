"""Report pages on contact signals."""
