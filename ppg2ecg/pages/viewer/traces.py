"""The signals as they are shown, and packed so that a day of them fits one file."""

import math
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, collecting
from ppg2ecg.pages.strips import INFERRED_LABEL
from ppg2ecg.pages.viewer.view import View
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.filters import bandpass
from reports import plots

_BANDS_HZ = {"ppg": (0.3, 12.0), "ecg": (0.5, 40.0)}
_RATES_HZ = {"ppg": 40, "ecg": 125, "inferred": 125}
"""The least that show a pulse and a QRS complex. Up to `_FINE_S` of signal get twice as many."""
_FINE_S = 7200.0
_LOOKS = {
    "ppg": ("PPG", plots.GREEN),
    "ecg": ("Recorded ECG", plots.INK),
    "inferred": (INFERRED_LABEL, "#b5179e"),
}
_READ_S, _MARGIN_S = 1800, 20.0
"""So much is read at once, with a margin in which the filter settles."""
_BLOCK_S, _HOLE = 4, -128
"""Samples are whole steps up to 127, with a size of step for each block."""


def recorded(view: View, signal: str, start_s: float, end_s: float) -> Signal:
    """A span of the "ppg" or the "ecg" without its drift. A PPG has its pulses upward."""
    record, wider = view.record, (max(start_s - _MARGIN_S, 0), end_s + _MARGIN_S)
    try:
        with collecting():  # The analysis has already warned of this record.
            part = record if isinstance(record, Recording) else record.read(*wider, kinds=[signal])
    except InputError:  # A source refuses a span in which the channel has no sample.
        return Signal(np.empty(0), 1.0, start_s=start_s)
    raw = part.require(signal).crop(*wider)
    y = bandpass(raw.values, raw.fs, *_BANDS_HZ[signal])
    beats = view.beats._during(*wider)
    if signal == "ppg" and beats.onset_s is not None and len(raw):
        rises = np.interp(beats.time_s, raw.times, y) - np.interp(beats.onset_s, raw.times, y)
        y = -y if (rises < 0).sum() > (rises > 0).sum() else y
    return replace(raw, values=y).crop(start_s, end_s)


def _sampled(view: View, name: str, time_s: Floats) -> Floats:
    span = time_s[0] - 1, time_s[-1] + 1
    inferred = view.inferred if name == "inferred" else None
    part = inferred.ecg(*span) if inferred else recorded(view, name, *span)
    if not len(part):
        return np.full(len(time_s), np.nan)
    held = (time_s >= part.start_s - 1 / part.fs) & (time_s <= part.end_s)
    return np.where(held, np.interp(time_s, part.times, part.values), np.nan)


def _trace(
    view: View, name: str, start_s: float, end_s: float
) -> tuple[dict[str, Any], NDArray[np.int8]]:
    fs = _RATES_HZ[name] * (2 if end_s - start_s <= _FINE_S else 1)
    count = math.ceil((end_s - start_s) / _BLOCK_S) * _BLOCK_S * fs
    powers, samples = [], []
    for first in range(0, count, _READ_S * fs):
        time_s = start_s + np.arange(first, min(first + _READ_S * fs, count)) / fs
        blocks = _sampled(view, name, time_s).reshape(-1, _BLOCK_S * fs)
        peaks = np.abs(np.nan_to_num(blocks)).max(axis=1, initial=1e-30)
        powers.append(np.ceil(4 * np.log2(peaks / 127)))
        steps = np.round(blocks / 2 ** (powers[-1][:, None] / 4))
        samples.append(np.nan_to_num(steps, nan=_HOLE).astype(np.int8).ravel())
    label, colour = _LOOKS["inferred" if view.is_inferred(name) else name]
    facts = {"name": name, "label": label, "colour": colour, "fs": fs, "block": _BLOCK_S * fs}
    return facts | {"powers": np.concatenate(powers).astype(int).tolist()}, np.concatenate(samples)


def _deflated(samples: NDArray[np.int8], coarseness: float) -> bytes:
    """The differences, which wrap round as bytes do."""
    levels = np.round(np.arange(256, dtype=np.uint8).view(np.int8) / coarseness).astype(np.int8)
    levels[_HOLE] = _HOLE
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    differences = np.diff(levels[samples.view(np.uint8)], prepend=np.int8(0))
    return packer.compress(differences.tobytes()) + packer.flush()


def packed(
    view: View, start_s: float, end_s: float, most_bytes: int
) -> tuple[list[dict[str, Any]], list[bytes]]:
    """Each trace's facts and samples, for data.js. Steps are made coarser until they fit."""
    names = [*view.signals, *(["inferred"] if view.inferred else [])]
    traces = [_trace(view, name, start_s, end_s) for name in names]
    for coarseness in (1, 1.5, 2, 3, 4, 6, 8, 12, 16):
        parts = [_deflated(samples, coarseness) for _, samples in traces]
        if sum(map(len, parts)) <= most_bytes:
            break
    return [facts | {"coarseness": coarseness} for facts, _ in traces], parts
