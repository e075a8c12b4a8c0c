"""The inferred ECG, and the recorded one that it is scored against."""
