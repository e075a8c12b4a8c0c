"""The names that users choose among. Importing them loads no numerical code."""

PPG_ONLY, PAPER = "ppg-only", "paper"
PROTOCOLS = {PPG_ONLY: "from the PPG alone", PAPER: "ECG-timed"}
"""Each way to score, and the words that go with its scores."""

LINEAR_METHODS = ("ridge", "ols", "lasso")
METHODS = (*LINEAR_METHODS, "xdjdl")
"""The ways to fit a map from PPG to ECG."""

SEGMENTATIONS = ("r2r", "sr", "o2o")
"""Zhu's three ways to cut cycles."""

BASELINES = ("template", "shuffled")
"""What every model is scored beside."""
