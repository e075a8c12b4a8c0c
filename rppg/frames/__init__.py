"""Where frames come from: a video file, a folder of pictures or a camera."""
