"""Scoring a video's pulse against a contact recording."""
