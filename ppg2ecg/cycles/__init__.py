"""Pairing beats, and cutting signals into cycles and waves."""
