"""The commands `study` and `fetch`."""
