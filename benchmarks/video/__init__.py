"""The pulse from a camera."""
