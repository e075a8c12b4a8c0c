"""Regression and sparse coding on plain arrays."""
