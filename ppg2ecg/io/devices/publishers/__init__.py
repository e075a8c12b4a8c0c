"""Public data sets that have layouts of their own."""
