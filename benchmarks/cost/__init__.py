"""Time, memory and delay."""
