"""The exports of particular devices and publishers."""
