"""Filters, beat detectors, frequency tracking and variability, on plain arrays."""
