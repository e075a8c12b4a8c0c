"""The commands on contact signals, one module each."""
