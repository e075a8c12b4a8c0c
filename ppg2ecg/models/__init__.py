"""Maps from pulses to ECG beats, and the model file."""
