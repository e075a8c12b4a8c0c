"""Pulse rate variability."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.signal.prv.measures import MEASURES, Prv, measure_prv

__all__ = ["MEASURES", "Prv", "measure_prv"]

__getattr__ = exports(
    __name__,
    {
        "MEASURES": "ppg2ecg.signal.prv.measures",
        "Prv": "ppg2ecg.signal.prv.measures",
        "measure_prv": "ppg2ecg.signal.prv.measures",
    },
)
