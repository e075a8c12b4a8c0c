"""From a model and a PPG to an ECG."""
