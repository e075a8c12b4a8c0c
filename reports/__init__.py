"""Documents, written as HTML and PDF."""
