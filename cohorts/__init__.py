"""Studies over cohorts."""
