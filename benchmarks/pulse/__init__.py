"""Beats, rate, variability, the wave and the breathing."""
