"""The words that mark an ECG as inferred."""

INFERRED_NOTICE = "Inferred from the PPG, not recorded. For research, not for diagnosis."
"""The words that go with an inferred ECG wherever it appears."""
GENERIC_NOTICE = f"{INFERRED_NOTICE} The shapes are a typical lead II, not this person's."
"""The words that go with the generic model's ECG, in place of `INFERRED_NOTICE`."""
INFERRED_COLUMN = "inferred_for_research_not_for_diagnosis"
GENERIC_COLUMN = "generic_shapes_not_this_persons"
"""A table has no room for a notice, so the names of these columns carry it."""
