"""From a recorded ECG to its R peaks and waves."""
