"""Infer the ECG from a pulse (PPG). For research, not for diagnosis."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.errors import InputError, SignalWarning
    from ppg2ecg.evaluation.ppg_only import Evaluation
    from ppg2ecg.evaluation.protocols import evaluate
    from ppg2ecg.io.formats import open_record, read
    from ppg2ecg.models.inference.stream import Stream
    from ppg2ecg.models.model import Model
    from ppg2ecg.models.model_file import load_model
    from ppg2ecg.models.training.fitting import fit
    from ppg2ecg.reconstruction import Reconstruction
    from ppg2ecg.recording import Beats, Recording, Signal
    from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
    from ppg2ecg.signal.ppg.pulses import detect_pulses
    from ppg2ecg.signal.prv.measures import measure_prv
    from ppg2ecg.signal.rate.tracker import track_rate
    from ppg2ecg.simulation import simulate

__version__ = "0.1.0"
__all__ = [
    "Beats",
    "Evaluation",
    "InputError",
    "Model",
    "Reconstruction",
    "Recording",
    "Signal",
    "SignalWarning",
    "Stream",
    "detect_pulses",
    "detect_r_peaks",
    "evaluate",
    "fit",
    "load_model",
    "measure_prv",
    "open_record",
    "read",
    "simulate",
    "track_rate",
]

__getattr__ = exports(
    __name__,
    {
        "Beats": "ppg2ecg.recording",
        "Evaluation": "ppg2ecg.evaluation.ppg_only",
        "InputError": "ppg2ecg.errors",
        "Model": "ppg2ecg.models.model",
        "Reconstruction": "ppg2ecg.reconstruction",
        "Recording": "ppg2ecg.recording",
        "Signal": "ppg2ecg.recording",
        "SignalWarning": "ppg2ecg.errors",
        "Stream": "ppg2ecg.models.inference.stream",
        "detect_pulses": "ppg2ecg.signal.ppg.pulses",
        "detect_r_peaks": "ppg2ecg.signal.ecg.rpeaks",
        "evaluate": "ppg2ecg.evaluation.protocols",
        "fit": "ppg2ecg.models.training.fitting",
        "load_model": "ppg2ecg.models.model_file",
        "measure_prv": "ppg2ecg.signal.prv.measures",
        "open_record": "ppg2ecg.io.formats",
        "read": "ppg2ecg.io.formats",
        "simulate": "ppg2ecg.simulation",
        "track_rate": "ppg2ecg.signal.rate.tracker",
    },
)
