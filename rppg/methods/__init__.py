"""From colour traces to a pulse."""
