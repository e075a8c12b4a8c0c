"""The parts of a picture whose mean colours are recorded."""
