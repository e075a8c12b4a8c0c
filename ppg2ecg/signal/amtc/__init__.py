"""Adaptive multi-trace carving (Zhu, ch. 4): the frequency traces in any spectrogram."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.signal.amtc.offline import track
    from ppg2ecg.signal.amtc.online import OnlineTracker
    from ppg2ecg.signal.amtc.steps import Presence, Traces, Walk

__all__ = ["OnlineTracker", "Presence", "Traces", "Walk", "track"]

__getattr__ = exports(
    __name__,
    {
        "OnlineTracker": "ppg2ecg.signal.amtc.online",
        "Presence": "ppg2ecg.signal.amtc.steps",
        "Traces": "ppg2ecg.signal.amtc.steps",
        "Walk": "ppg2ecg.signal.amtc.steps",
        "track": "ppg2ecg.signal.amtc.offline",
    },
)
