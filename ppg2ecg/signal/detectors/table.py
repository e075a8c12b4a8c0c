"""The beat detectors by name, and running one over a signal that comes in blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats, check_fs
from ppg2ecg.beats import Beats
from ppg2ecg.errors import choose
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.recording import Signal
from ppg2ecg.signal.detectors.screening import clipped_times, noise_spans, screened, with_clipping
from ppg2ecg.signal.ecg import rpeaks
from ppg2ecg.signal.ppg import pulses
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, standardize


@dataclass(frozen=True)
class Detector:
    """A detector, and how far behind and ahead of a beat it looks.

    `find` takes samples, their rate and the first one's place in the input, and gives beats timed
    from the input's start.
    """

    find: Callable[[Floats, float, int], Beats]
    behind_s: float
    ahead_s: float


def _upstrokes(ppg: Floats, fs: float, offset: int) -> Beats:
    waveform = standardize(ppg, check_fs(fs, LOWEST_FS, "PPG"), offset)
    return pulses.find_pulses(turn_upright(waveform)[0])


def _envelope(ecg: Floats, fs: float, offset: int) -> Beats:
    return rpeaks.detect_r_peaks(ecg, fs).shifted(offset / fs)


def _li(name: str) -> Detector:
    def find(ppg: Floats, fs: float, offset: int) -> Beats:
        from ppg2ecg.signal.detectors.li import LI_DETECTORS

        return LI_DETECTORS[name](ppg, fs).shifted(offset / fs)

    return Detector(find, pulses.BEHIND_S, 2 * pulses.AHEAD_S)


_LI = ("local-maximum", "slope-sum", "adaptive-slope-sum", "two-window")

DETECTORS = {
    "ppg": {
        "upstroke": Detector(_upstrokes, pulses.BEHIND_S, pulses.AHEAD_S),
        **{name: _li(name) for name in _LI},
    },
    "ecg": {"envelope": Detector(_envelope, rpeaks.CONTEXT_S, rpeaks.CONTEXT_S)},
}
"""For each kind of signal, its detectors. The first is the default."""


def detect_beats(
    blocks: Iterable[Signal], kind: str, detector: str | None = None
) -> Iterator[Beats]:
    """Yield the beats of a "ppg" or an "ecg" from its consecutive blocks, in flat memory.

    Times are seconds from the start of the input. The default detectors give the same beats
    however the signal is cut.
    """
    table = choose(DETECTORS, kind, "signal")
    chosen = choose(table, detector or next(iter(table)), "detector")
    held, offset, done_s = np.empty(0), 0, -np.inf
    first: Signal | None = None
    noise_s, clipped_s = np.empty((0, 2)), np.empty(0)

    def checked(beats: Beats) -> Beats:
        return with_clipping(screened(beats, noise_s), clipped_s) if kind == "ppg" else beats

    for block in blocks:
        first = block if first is None else first
        settled_s = (offset + len(held)) / first.fs - chosen.ahead_s
        if settled_s > max(done_s, 0):
            found = chosen.find(held, first.fs, offset)
            yield checked(found._during(done_s, settled_s).shifted(first.start_s))
            # Whole even seconds keep the grids of detectors that take no offset in place.
            keep = round(2 * max((settled_s - chosen.behind_s) // 2, 0) * first.fs)
            held, offset, done_s = held[keep - offset :], keep, settled_s
        held = np.concatenate([held, block.values])
        if kind == "ppg":
            noise_s = np.concatenate([noise_s, noise_spans(block)])
            clipped_s = np.concatenate([clipped_s, clipped_times(block)])
    if first is not None:
        found = chosen.find(held, first.fs, offset)
        yield checked(found._during(done_s, np.inf).shifted(first.start_s))


def detect_pulses(ppg: SignalLike, fs: float | None = None, *, upright: bool = False) -> Beats:
    """Find each pulse's foot, steepest upstroke and systolic peak, finer than a sample.

    Args:
        ppg: The pulse signal, in any units. NaN and flat stretches are gaps.
        fs: Its sampling rate in Hz.
        upright: Whether it is known to rise with blood volume. If not, a signal that is clearly
            upside down is turned over.

    Returns:
        Times in seconds from the first sample. Quality is the likeness of a pulse to its
        neighbours, and of those to each other; an irregular rhythm does not lower it. It is 0 in a
        span that holds no pulse rate.
    """
    signal = as_signal(ppg, "ppg", fs)
    found = pulses.locate_pulses(signal.values, signal.fs, upright=upright).shifted(signal.start_s)
    return with_clipping(screened(found, noise_spans(signal)), clipped_times(signal))
