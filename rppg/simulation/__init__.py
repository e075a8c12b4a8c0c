"""Videos with a known pulse."""
