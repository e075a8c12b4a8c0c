"""The beat detectors by name, and running one over a signal that comes in blocks."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ppg2ecg._util.arrays import Floats, check_fs
from ppg2ecg._util.progress import with_bar
from ppg2ecg.beats import Beats
from ppg2ecg.errors import choose
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.io.source import Source
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors import neurokit, screening
from ppg2ecg.signal.detectors.borrowed import judged
from ppg2ecg.signal.ecg import rpeaks
from ppg2ecg.signal.ppg import pulses
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, standardize

_BLOCK_S = 3600.0
_MOST_SAMPLES = 500_000


@dataclass(frozen=True)
class Detector:
    """A detector, and how far behind and ahead of a beat it looks.

    `find` takes samples, their rate and the first one's place in the input, and gives beats timed
    from the input's start.
    """

    find: Callable[[Floats, float, int], Beats]
    behind_s: float
    ahead_s: float


def _upstrokes(ppg: Floats, fs: float, offset: int, upright: bool = False) -> Beats:
    waveform = standardize(ppg, check_fs(fs, LOWEST_FS, "PPG"), offset)
    waveform = waveform if upright else turn_upright(waveform)[0]
    return screening.screen(pulses.find_pulses(waveform), waveform, ppg, fs, offset)


def _envelope(ecg: Floats, fs: float, offset: int) -> Beats:
    return rpeaks.detect_r_peaks(ecg, fs).shifted(offset / fs)


_UPSTROKE = Detector(
    _upstrokes, pulses.BEHIND_S + screening.REACH_S, pulses.AHEAD_S + screening.REACH_S
)
_ENVELOPE = Detector(_envelope, rpeaks.CONTEXT_S, rpeaks.CONTEXT_S)


def _judged_by(default: Detector, peaks_s: Callable[[Floats, float], list[Floats]]) -> Detector:
    def find(samples: Floats, fs: float, offset: int) -> Beats:
        reference = default.find(samples, fs, offset)
        return judged([offset / fs + part for part in peaks_s(samples, fs)], reference)

    return replace(default, find=find)


def _li(name: str) -> Detector:
    def peaks_s(ppg: Floats, fs: float) -> list[Floats]:
        from ppg2ecg.signal.detectors import li

        return li.peaks_s(ppg, fs, name)

    return _judged_by(_UPSTROKE, peaks_s)


def _neurokit(kind: str, method: str) -> Detector:
    default = _UPSTROKE if kind == "ppg" else _ENVELOPE
    return _judged_by(default, partial(neurokit.peaks_s, kind=kind, method=method))


_LI = ("local-maximum", "slope-sum", "adaptive-slope-sum", "two-window")

DETECTORS = {
    "ppg": {
        "upstroke": _UPSTROKE,
        **{name: _li(name) for name in _LI},
        "neurokit": _neurokit("ppg", "elgendi"),
        "neurokit-charlton": _neurokit("ppg", "charlton"),
    },
    "ecg": {
        "envelope": _ENVELOPE,
        "neurokit": _neurokit("ecg", "neurokit"),
        "neurokit-pantompkins": _neurokit("ecg", "pantompkins1985"),
    },
}
"""For each kind of signal, its detectors. The first is the default."""


def detector_name(kind: str, detector: str | None) -> str:
    """Check the name of a detector for a "ppg" or an "ecg". None stands for the default."""
    table = choose(DETECTORS, kind, "signal")
    name = detector or next(iter(table))
    choose(table, name, "detector")
    return name


def blocks_of(record: Signal | Source, kind: str) -> Iterator[Signal]:
    """Cut a signal, or read an open record's "ppg" or "ecg", in blocks of bounded size."""
    if isinstance(record, Source):
        seconds = min(_BLOCK_S, _MOST_SAMPLES / record.require(kind).fs)
        count = math.ceil(record.duration_s / seconds)
        return with_bar(record.blocks(kind, seconds), "Finding beats", count)
    size = math.ceil(min(_BLOCK_S * record.fs, _MOST_SAMPLES))
    return (
        replace(record, values=record.values[i : i + size], start_s=record.start_s + i / record.fs)
        for i in range(0, max(len(record), 1), size)
    )


def detect_beats(
    blocks: Iterable[Signal], kind: str, detector: str | None = None
) -> Iterator[Beats]:
    """Yield the beats of a "ppg" or an "ecg" from its consecutive blocks, in flat memory.

    Times are seconds from the start of the input. The default detectors give the same beats
    however the signal is cut.
    """
    name = detector_name(kind, detector)
    return _in_blocks(blocks, DETECTORS[kind][name])


def _in_blocks(blocks: Iterable[Signal], detector: Detector) -> Iterator[Beats]:
    held, offset, done_s = np.empty(0), 0, -np.inf
    first: Signal | None = None
    for block in blocks:
        first = block if first is None else first
        settled_s = (offset + len(held)) / first.fs - detector.ahead_s
        if settled_s > max(done_s, 0):
            found = detector.find(held, first.fs, offset)
            yield found._during(done_s, settled_s).shifted(first.start_s)
            # Whole even seconds keep the grids of detectors that take no offset in place.
            keep = round(2 * max((settled_s - detector.behind_s) // 2, 0) * first.fs)
            held, offset, done_s = held[keep - offset :], keep, settled_s
        held = np.concatenate([held, block.values])
    if first is not None:
        yield detector.find(held, first.fs, offset)._during(done_s, np.inf).shifted(first.start_s)


def detect_pulses(
    ppg: SignalLike, fs: float | None = None, *, upright: bool = False, detector: str = "upstroke"
) -> Beats:
    """Find each pulse's foot, steepest upstroke and systolic peak, finer than a sample.

    Args:
        ppg: The pulse, in any units: a Signal, anything that `read` takes, or plain samples. NaN
            and flat stretches are gaps.
        fs: The sampling rate in Hz, for plain samples.
        upright: Whether it is known to rise with blood volume. If not, the default detector turns
            over a signal that is clearly upside down, as the others always do.
        detector: "upstroke"; Li's "local-maximum", "slope-sum", "adaptive-slope-sum" or
            "two-window"; or NeuroKit2's "neurokit" or "neurokit-charlton".

    Returns:
        The pulses, in seconds from the start of the input, or from the first of plain samples.
        Quality is the likeness of a pulse to its neighbours, and of those to each other; an
        irregular rhythm does not lower it. It is 0 for filtered noise.

    Examples:
        >>> ppg = ppg2ecg.simulate(60, rate_bpm=60, ectopic=0).ppg.crop(30, 50)
        >>> ppg2ecg.detect_pulses(ppg)
        <Beats | beats: 20, clean: 20, mean rate: ... bpm, span: 30...-49... s>
    """
    chosen = choose(DETECTORS["ppg"], detector, "detector")
    if upright and chosen is _UPSTROKE:
        chosen = replace(chosen, find=partial(_upstrokes, upright=True))
    return Beats.joined(list(_in_blocks(blocks_of(as_signal(ppg, "ppg", fs), "ppg"), chosen)))
