"""The words that mark a result as for research, and an ECG as inferred."""

RESEARCH = "For research, not for diagnosis."
INFERRED_NOTICE = f"Inferred from the PPG, not recorded. {RESEARCH}"
"""The words that go with an inferred ECG wherever it appears."""
GENERIC_NOTICE = f"{INFERRED_NOTICE} The shapes are a typical lead II, not this person's."
"""The words that go with the generic model's ECG, in place of `INFERRED_NOTICE`."""
INFERRED_COLUMN = "inferred_for_research_not_for_diagnosis"
GENERIC_COLUMN = "generic_shapes_not_this_persons"


def marker_columns(notice: str) -> list[str]:
    """A table has no room for a notice, so the names of these columns carry it."""
    return [INFERRED_COLUMN, GENERIC_COLUMN] if notice == GENERIC_NOTICE else [INFERRED_COLUMN]
