"""Laboratory recorders, scanners and their software."""
