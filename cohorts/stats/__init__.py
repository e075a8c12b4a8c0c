"""The statistics of a study's results."""
