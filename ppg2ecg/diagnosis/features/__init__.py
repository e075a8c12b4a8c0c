"""What a classifier is told about a piece of PPG."""
