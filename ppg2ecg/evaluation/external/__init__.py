"""Other people's models: an ECG that another program inferred, or a user's own class."""
