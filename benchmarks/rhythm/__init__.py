"""Events and classification."""
