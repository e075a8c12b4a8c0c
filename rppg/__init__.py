"""From face video to pulse."""
