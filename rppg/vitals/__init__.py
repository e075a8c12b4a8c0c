"""The rate and the beats of a video's pulse."""
