"""Finding the spans of a recorded ECG that no heart wrote: spikes, dead spans and saturation.

The screen sees only the ECG, so it cannot favour a model that is scored against it. It judges
neither rhythm nor shape, so ectopic beats, tachycardia, fibrillation and pauses pass. Ordinary
noise passes too.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.common.result import Result
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.samples import Signal
from ppg2ecg.signal.moving import row_medians, window_median

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BLOCK_S = 2.0
"""A block this long holds a beat at any rate from 30 bpm, so its range is the ECG's height."""
_HEIGHT_BLOCKS = 15
"""The usual height is that of the 30 s before or after, whichever is more, as gains change."""
CONTEXT_S = (_HEIGHT_BLOCKS + 1) * _BLOCK_S
_HELD_S = (0.3, 2.0)
"""The bounds on how long one value may repeat. The tip of a clipped wide beat is shorter than the
first, and the level line between two coarsely sampled beats is shorter than the second."""
_HELD_RATIO = 8.0
"""Between those bounds, the limit in units of a block's usual longest repeat."""
_TALL = 2.5
"""Usual heights from the baseline at which a deflection is examined. Few ectopic beats reach it."""
_TOO_TALL = 10.0
"""Usual heights that no ectopic beat reaches."""
_RETURNED = 0.5
"""Usual heights from the baseline within which a deflection has ended."""
_JUMP_S, _JUMP_SHARE = 0.008, 0.6
"""No tall ventricular beat covers this share of its height in this time, or in one sample."""
_LONGEST_WAVE_S = 0.5
"""No wave of the heart stays on one side of the baseline for longer."""
_PACING_S = 0.025
"""A pacemaker's spike is over within this time, even after a monitor's filter."""
_MARGIN_S = (0.06, 0.3)
"""A span is widened by this much, to where the ECG is nearest its baseline. A filter that starts
there does not ring."""


@dataclass(frozen=True, eq=False, repr=False)
class ScreenedEcg(Result):
    """A recorded ECG without its spoilt spans.

    Attributes:
        ecg: The ECG as recorded, but NaN in the spans. Filter this, and no spike rings.
        spans: Start and end of each span in seconds from the start of the input, shape (n, 2).
        reasons: For each span "spike", "flat" or "saturated".

    Examples:
        >>> ppg2ecg.screen_ecg(ppg2ecg.simulate(20)).summary
        'nothing'
    """

    ecg: Signal
    spans: Floats
    reasons: tuple[str, ...]

    @property
    def spoilt_s(self) -> float:
        """The time that is left out, in seconds."""
        return float(np.diff(self.spans).sum())

    @property
    def summary(self) -> str:
        """How much is left out and why, as in "8.4 s (flat 7.9 s, spike 0.5 s)"."""
        lengths, reasons = np.diff(self.spans).ravel(), np.array(self.reasons)
        parts = [f"{why} {lengths[reasons == why].sum():.1f} s" for why in np.unique(reasons)]
        return f"{self.spoilt_s:.1f} s ({', '.join(parts)})" if parts else "nothing"

    def _facts(self) -> dict[str, str]:
        return {"length": f"{self.ecg.duration_s:g} s", "left out": self.summary}

    def _draw(self, ax: "Axes") -> None:
        self.ecg.plot(ax)
        for start_s, end_s in self.spans:
            ax.axvspan(start_s, end_s, color="tab:red", alpha=0.25)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a spoilt span: `start_s`, `end_s` and `reason`.

        Examples:
            >>> list(ppg2ecg.screen_ecg(ppg2ecg.simulate(20)).to_dataframe())
            ['start_s', 'end_s', 'reason']
        """
        import pandas as pd

        start_s, end_s = self.spans.T
        return pd.DataFrame({"start_s": start_s, "end_s": end_s, "reason": list(self.reasons)})


def screen_ecg(ecg: SignalLike, fs: float | None = None) -> ScreenedEcg:
    """Leave out the spikes, dead spans and saturation of a recorded ECG, and keep its arrhythmia.

    Args:
        ecg: One unfiltered lead: a Signal, anything that `read` takes, or samples in any units.
        fs: The sampling rate in Hz, for plain samples.

    Returns:
        The ECG with NaN in its spoilt spans, those spans in seconds, and the reason for each.

    Examples:
        >>> ecg = ppg2ecg.simulate(30).ecg
        >>> ecg.values[2500] = 40
        >>> ppg2ecg.screen_ecg(ecg).reasons
        ('spike',)
    """
    signal = as_signal(ecg, "ecg", fs)
    x, fs = signal.values, signal.fs
    held = _held(x, fs)
    deviation, height = _deviation(np.where(held, np.nan, x), fs)
    spoilt = _widened(held | _spikes(deviation, height, fs), deviation, fs)
    spans = runs(spoilt)
    limits = np.fmin.reduce(x, initial=np.inf), np.fmax.reduce(x, initial=-np.inf)
    reasons = tuple(_reason(x[a:b][held[a:b]], limits) for a, b in spans)
    screened = replace(signal, values=np.where(spoilt, np.nan, x)) if len(spans) else signal
    return ScreenedEcg(screened, signal.start_s + spans / fs, reasons)


def _blocks(x: Floats, fs: float) -> Floats:
    """Cut into rows of one block, the last filled up with NaN."""
    size = max(round(_BLOCK_S * fs), 1)
    return np.append(x, np.full(size - (len(x) - 1) % size - 1, np.nan)).reshape(-1, size)


def _running_median(values: Floats, before: int, after: int) -> Floats:
    at = np.arange(len(values))
    return window_median(values, (at - before).clip(0), (at + after + 1).clip(max=len(values)))


def _held(x: Floats, fs: float) -> Bools:
    """Mark where one value repeats for far longer than this recorder's resolution explains."""
    start, stop = runs(x[1:] == x[:-1]).T
    length_s = (stop + 1 - start) / fs
    repeat_s = np.zeros(len(x))
    repeat_s[start] = length_s
    longest_s = np.fmax.reduce(_blocks(repeat_s, fs), axis=1)
    usual_s = np.median(longest_s) if len(longest_s) else 0.0
    long = length_s >= np.clip(_HELD_RATIO * usual_s, *_HELD_S)
    return _marked(len(x), start[long], stop[long] + 1)


def _marked(size: int, start: Ints, stop: Ints) -> Bools:
    marked = np.zeros(size, dtype=np.bool_)
    for a, b in zip(start, stop, strict=True):
        marked[a:b] = True
    return marked


def _deviation(x: Floats, fs: float) -> tuple[Floats, Floats]:
    """Return each sample's distance above the baseline, and the ECG's usual height there."""
    if not len(x):
        return x, x
    rows = _blocks(x, fs)
    baseline = _running_median(row_medians(rows), 2, 2)
    ranges = np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)
    sides = _running_median(ranges, _HEIGHT_BLOCKS, 0), _running_median(ranges, 0, _HEIGHT_BLOCKS)
    # A beat in a long pause is as tall as the record's other beats, not as the line beside it.
    height = np.fmax(np.fmax(*sides), row_medians(ranges[None]))
    return (rows - baseline[:, None]).ravel()[: len(x)], height.repeat(rows.shape[1])[: len(x)]


def _spikes(deviation: Floats, height: Floats, fs: float) -> Bools:
    """Mark the tall deflections that are too tall, too sudden or too long for a heartbeat."""
    spikes = np.zeros(len(deviation), dtype=np.bool_)
    lag = max(round(_JUMP_S * fs), 1)
    for side in (deviation, -deviation):
        tall = np.flatnonzero(side > _TALL * height)
        if not len(tall):
            continue
        away = runs(side > _RETURNED * height)
        away = away[np.unique(np.searchsorted(away[:, 0], tall, side="right") - 1)]
        for (start, stop), paced in zip(away, _paced(away, fs), strict=True):
            peak, around = side[start:stop].max(), side[max(start - lag, 0) : stop + lag]
            sudden = (np.abs(around[lag:] - around[:-lag]) > _JUMP_SHARE * peak).any()
            spikes[start:stop] = (
                peak > _TOO_TALL * height[start]
                or (sudden and not paced)
                or stop - start > _LONGEST_WAVE_S * fs
            )
    return spikes


def _paced(deflections: Ints, fs: float) -> Bools:
    """Mark narrow deflections that come a heartbeat apart, three or more in a row."""
    start, stop = deflections.T
    narrow = stop - start <= _PACING_S * fs
    linked = narrow[:-1] & narrow[1:] & (np.diff(start) < _BLOCK_S * fs)
    first, last = runs(linked).T
    return _marked(len(start), first[last - first > 1], last[last - first > 1] + 1)


def _widened(spoilt: Bools, deviation: Floats, fs: float) -> Bools:
    least, most = (round(margin_s * fs) for margin_s in _MARGIN_S)
    start, stop = runs(spoilt).T
    steps = np.arange(least, most + 1)

    def quietest(candidates: Ints) -> Ints:
        distance = np.abs(deviation[np.clip(candidates, 0, len(deviation) - 1)])
        return np.asarray(steps[np.argmin(np.nan_to_num(distance, nan=np.inf), axis=1)])

    start, stop = (
        start - quietest(start[:, None] - 1 - steps),
        stop + quietest(stop[:, None] + steps),
    )
    return _marked(len(spoilt), np.maximum(start, 0), stop)


def _reason(held: Floats, limits: tuple[float, float]) -> str:
    if not len(held):
        return "spike"
    return "saturated" if held[0] in limits and held[0] != 0 and limits[0] < limits[1] else "flat"
