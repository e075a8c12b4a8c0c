"""Delays that come from the devices' clocks and not from the heart."""
