"""Reading a PPG and an ECG from two files, each with its own clock."""

from collections.abc import Sequence
from dataclasses import replace

from ppg2ecg.errors import InputError
from ppg2ecg.io.source import Source
from ppg2ecg.recording import EARLIER_S, Recording


def read_pair(
    ppg: Source,
    ecg: Source,
    *,
    start: float | None = None,
    end: float | None = None,
    channels: Sequence[str] = (),
) -> Recording:
    """Read the span `[start, end)` of the PPG's file, and all of the ECG.

    Which part of the ECG belongs to the span is known only once the clocks are aligned.
    """
    if ppg.require("ppg") == ecg.require("ecg") and ppg.path.resolve() == ecg.path.resolve():
        raise InputError(f"{ppg.path} is given as both PPG and ECG. Name the ECG's own file.")
    recording = ppg.read(start, end, kinds=["ppg"], channels=channels)
    pair = recording.with_ecg(ecg.read(kinds=["ecg"]))
    if pair.start_s < ppg.start_s + 1:
        return pair
    earlier = ppg.read(max(pair.start_s - EARLIER_S, 0), start, kinds=["ppg"]).ppg
    assert pair.ecg_clock is not None
    return replace(pair, ecg_clock=replace(pair.ecg_clock, earlier_ppg=earlier))
