"""Infer the ECG from a pulse (PPG). For research, not for diagnosis."""

from typing import TYPE_CHECKING

from ppg2ecg.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.errors import InputError, SignalWarning
    from ppg2ecg.recording import Beats, Recording, Signal
    from ppg2ecg.simulation import simulate

__version__ = "0.1.0"
__all__ = ["Beats", "InputError", "Recording", "Signal", "SignalWarning", "simulate"]

__getattr__ = exports(
    __name__,
    {
        "Beats": "ppg2ecg.recording",
        "InputError": "ppg2ecg.errors",
        "Recording": "ppg2ecg.recording",
        "Signal": "ppg2ecg.recording",
        "SignalWarning": "ppg2ecg.errors",
        "simulate": "ppg2ecg.simulation",
    },
)
