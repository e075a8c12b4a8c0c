"""The pulse rate over time."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.signal.rate.tracker import ESTIMATORS, RateTrack, track_rate

__all__ = ["ESTIMATORS", "RateTrack", "track_rate"]

__getattr__ = exports(
    __name__,
    {
        "ESTIMATORS": "ppg2ecg.signal.rate.tracker",
        "RateTrack": "ppg2ecg.signal.rate.tracker",
        "track_rate": "ppg2ecg.signal.rate.tracker",
    },
)
