"""Scores, baselines and the two protocols."""
