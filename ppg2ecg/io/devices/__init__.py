"""The exports of particular devices and publishers, one file each."""
