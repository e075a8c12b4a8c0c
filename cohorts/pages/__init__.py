"""The pages of a study's report."""
