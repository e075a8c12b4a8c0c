"""The beat detectors that a user can choose by name."""
