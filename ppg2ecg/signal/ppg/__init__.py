"""From a PPG to its pulses."""
