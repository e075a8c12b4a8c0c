"""Plumbing that knows nothing of hearts: arrays, files, compiling and progress bars."""
