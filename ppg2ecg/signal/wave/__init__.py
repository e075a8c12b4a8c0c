"""Views on the pulse train that read the wave itself: its shape, and the breathing in it."""
