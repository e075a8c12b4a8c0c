"""Aligned, detrended, scaled and normalised cycles (Zhu, 5.3.1 and 5.5.1).

Departures from Zhu: beats are timed finer than a sample; the PPG is moved by the median delay
from R peak to pulse onset, not by one beat's; the detrending cut-off is in Hz; and cycles are
left out round beats of poor quality, as well as in labelled artifacts.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.common.result import Result
from ppg2ecg.cycles.scaling import CYCLE_LENGTH, cut, normalise
from ppg2ecg.errors import InputError, about, choose
from ppg2ecg.io.inputs import RecordingLike, SignalLike, as_recording, as_signal
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.clocks import alignment
from ppg2ecg.signal.clocks.pairing import pair_beats
from ppg2ecg.signal.detrend import cutoff_of, detrend
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.filters import bridge_gaps
from ppg2ecg.signal.ppg.train import is_upside_down
from ppg2ecg.signal.sensor import sensor_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Cycles", "paired_cycles", "pulse_cycles"]

PAPER_CUTOFF_HZ = cutoff_of(500.0**2, 300.0)
"""Zhu's lambda of 500, squared, at 300 Hz. At 2.1 Hz it bends T waves and pulses."""

_CYCLE_RANGE_S = (0.24, 2.0)


@dataclass(frozen=True, eq=False)
class Aligned:
    """A detrended PPG and ECG with the transit time taken out, and their beats.

    Everything is on the ECG's clock, in seconds from the start of the input.

    Attributes:
        shift_s: How much earlier the PPG was moved: the median time from R peak to pulse onset.
        artifacts: Labelled artifact spans of both signals, shape (n, 2).
    """

    ppg: Signal
    ecg: Signal
    pulses: Beats
    r_peaks: Beats
    shift_s: float
    artifacts: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Result):
    """Cycles in time order, each scaled to one length, zero mean and unit variance.

    Attributes:
        start_s, end_s: The span of each, in seconds. With an ECG, on the ECG's clock.
        quality: The lower quality of the beats that bound each.
        ppg: Shape (n_cycles, length).
        ecg: The same for the ECG, or None for the cycles of a PPG alone.
        ecg_mean, ecg_deviation: What normalising took from each ECG cycle.
        source: The continuous signals that paired cycles were cut from.

    Examples:
        >>> cycles = paired_cycles(ppg2ecg.simulate(30))
        >>> cycles[:5].ppg.shape
        (5, 300)
    """

    segmentation: str
    start_s: Floats
    end_s: Floats
    quality: Floats
    ppg: Floats
    ecg: Floats | None = None
    ecg_mean: Floats | None = None
    ecg_deviation: Floats | None = None
    source: Aligned | None = None

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, which: Bools | Ints | slice) -> "Cycles":
        columns = {f.name: getattr(self, f.name) for f in fields(self)}
        kept: dict[str, Any] = {
            n: c[which] for n, c in columns.items() if isinstance(c, np.ndarray)
        }
        return replace(self, **kept)

    def _facts(self) -> dict[str, str]:
        return {
            "cycles": str(len(self)),
            "cut": self.segmentation.upper(),
            "points": str(self.ppg.shape[1]),
            "signals": "PPG" if self.ecg is None else "PPG and ECG",
        }

    def _draw(self, ax: "Axes") -> None:
        phase = np.linspace(0, 1, self.ppg.shape[1])
        for label, rows in (("PPG", self.ppg), ("ECG", self.ecg)):
            if rows is not None and len(rows):
                mean, spread = rows.mean(axis=0), rows.std(axis=0)
                ax.plot(phase, mean, label=label)
                ax.fill_between(phase, mean - spread, mean + spread, alpha=0.2)
                ax.legend()
        ax.set(xlabel="Share of the cycle", ylabel="Mean and SD (normalised)")

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the cycles' spans as a table.

        Returns:
            A row a cycle: `start_s` and `end_s` in seconds, and `quality` from 0 to 1.

        Examples:
            >>> list(paired_cycles(ppg2ecg.simulate(30)).to_dataframe())
            ['start_s', 'end_s', 'quality']
        """
        import pandas as pd

        return pd.DataFrame({"start_s": self.start_s, "end_s": self.end_s, "quality": self.quality})

    def split(self, fraction: float = 0.8) -> tuple["Cycles", "Cycles"]:
        """Cut the cycles in two, by their count.

        Returns:
            The first `fraction` of them, to train on, and the rest, to test on.

        Examples:
            >>> train, test = paired_cycles(ppg2ecg.simulate(30))[:10].split()
            >>> len(train), len(test)
            (8, 2)
        """
        if not 0 < fraction < 1:
            raise InputError(f"fraction is {fraction!r}, but must lie between 0 and 1.")
        count = int(fraction * len(self))
        return self[:count], self[count:]

    def pieces(self, size: int) -> list["Cycles"]:
        """Cut the cycles into runs that do not overlap.

        Returns:
            Runs of `size` cycles that follow one another without a break.

        Examples:
            >>> {len(piece) for piece in paired_cycles(ppg2ecg.simulate(30)).pieces(4)}
            {4}
        """
        breaks = np.flatnonzero(self.start_s[1:] > self.end_s[:-1] + 1e-6) + 1
        return [
            self[first : first + size]
            for start, stop in zip([0, *breaks], [*breaks, len(self)], strict=True)
            for first in range(start, stop - size + 1, size)
        ]


def align(recording: Recording, *, cutoff_hz: float = PAPER_CUTOFF_HZ) -> Aligned:
    """Find which pulse belongs to which beat, then move the pulse onsets onto the R peaks."""
    if recording.ecg_clock is not None:
        recording = alignment.align(recording)
    ppg, ecg = recording.require("ppg"), recording.require("ecg")
    with about(recording.source or recording.name):
        r_peaks = detect_r_peaks(ecg.values, ecg.fs, one_polarity=True).shifted(ecg.start_s)
        ppg = _upright(ppg)
        pulses = sensor_of(ppg).whole(upright=True).shaped.shifted(ppg.start_s)
        pairs = pair_beats(r_peaks, pulses)
    shift_s = float(np.median(_onsets(pulses)[pairs.pulse_index] - r_peaks.time_s[pairs.r_index]))
    artifacts = [spans - shift_s * (kind == "ppg") for kind, spans in recording.artifacts.items()]
    return Aligned(
        ppg=replace(_detrended(ppg, cutoff_hz), start_s=ppg.start_s - shift_s),
        ecg=_detrended(ecg, cutoff_hz),
        pulses=pulses.shifted(-shift_s),
        r_peaks=r_peaks,
        shift_s=shift_s,
        artifacts=np.concatenate([np.empty((0, 2)), *artifacts]),
    )


def paired_cycles(
    recording: RecordingLike | Aligned, *, segmentation: str = "r2r", length: int = CYCLE_LENGTH
) -> Cycles:
    """Cut a recording into pairs of PPG and ECG cycles.

    Args:
        recording: With both channels. Pass `align(recording)` to cut it several ways, or to
            choose the cut-off.
        segmentation: "r2r" cuts at the R peaks, "sr" a third of a cycle before them, and "o2o"
            at the pulse onsets. All are ECG-timed: for O2O, the ECG gives the onsets' delay.
        length: Points in a scaled cycle.

    Returns:
        The clean cycles, with their spans in seconds.

    Examples:
        >>> paired_cycles(ppg2ecg.simulate(30), segmentation="sr", length=100).ecg.shape[1]
        100
    """
    spans = choose(SEGMENTATIONS, segmentation, "segmentation")
    aligned = recording
    if not isinstance(aligned, Aligned):
        aligned = align(as_recording(recording, "recording"))
    start_s, end_s, quality = spans(aligned)
    ppg = normalise(cut(aligned.ppg, start_s, end_s, length))[0]
    ecg, mean, deviation = normalise(cut(aligned.ecg, start_s, end_s, length))
    cycles = Cycles(segmentation, start_s, end_s, quality, ppg, ecg, mean, deviation, aligned)
    begun = np.searchsorted(np.sort(aligned.artifacts[:, 0]), end_s)
    ended = np.searchsorted(np.sort(aligned.artifacts[:, 1]), start_s, side="right")
    return cycles[(begun == ended) & np.isfinite(ppg[:, 0] + ecg[:, 0])]


def pulse_cycles(
    ppg: SignalLike,
    fs: float | None = None,
    *,
    pulses: Beats | None = None,
    length: int = CYCLE_LENGTH,
    cutoff_hz: float | None = PAPER_CUTOFF_HZ,
) -> Cycles:
    """Cut a PPG alone from onset to onset (O2O).

    Args:
        ppg: A Signal or a recording, whose times are kept, or samples, which start at 0 s.
        fs: The sampling rate of samples, in Hz.
        pulses: Its beats, if they have been found already. The signal is then taken as upright.
        length: Points in a scaled cycle.
        cutoff_hz: For detrending. The default is the one that the cycle maps are fitted with;
            about 0.4 keeps the pulse's shape, and None leaves the signal as it is.

    Returns:
        The clean cycles, with their spans in seconds.

    Examples:
        >>> pulse_cycles(ppg2ecg.simulate(30).ppg).segmentation
        'o2o'
    """
    signal = as_signal(ppg, "ppg", fs)
    if pulses is None:
        signal = _upright(signal)
        pulses = sensor_of(signal).whole(upright=True).shaped.shifted(signal.start_s)
    start_s, end_s, quality = _between(pulses, _onsets(pulses))
    signal = signal if cutoff_hz is None else _detrended(signal, cutoff_hz)
    cycles = Cycles(
        "o2o", start_s, end_s, quality, normalise(cut(signal, start_s, end_s, length))[0]
    )
    return cycles[np.isfinite(cycles.ppg[:, 0])]


def _upright(ppg: Signal) -> Signal:
    return replace(ppg, values=-ppg.values) if is_upside_down(ppg.values, ppg.fs) else ppg


def _detrended(signal: Signal, cutoff_hz: float) -> Signal:
    values = detrend(bridge_gaps(signal.values, signal.fs), signal.fs, cutoff_hz)
    # What is left of a flat stretch is its neighbours' ringing, which normalising would blow up.
    flat = runs(np.diff(signal.values) == 0)
    for start, stop in flat[flat[:, 1] - flat[:, 0] > _CYCLE_RANGE_S[1] * signal.fs]:
        values[start:stop] = np.nan
    return replace(signal, values=values)


def _onsets(pulses: Beats) -> Floats:
    if pulses.onset_s is None:
        raise InputError("These beats have no onsets. Pass the result of detect_pulses.")
    return pulses.onset_s


def _between(beats: Beats, cuts_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the start, end and quality of the cycles between the cuts of successive good beats."""
    quality = np.minimum(beats.quality[:-1], beats.quality[1:])
    duration = np.diff(cuts_s)
    good = (quality >= GOOD_QUALITY) & ~beats.follows_gap[1:]
    good &= (duration >= _CYCLE_RANGE_S[0]) & (duration <= _CYCLE_RANGE_S[1])
    return cuts_s[:-1][good], cuts_s[1:][good], quality[good]


def _r2r(aligned: Aligned) -> tuple[Floats, Floats, Floats]:
    return _between(aligned.r_peaks, aligned.r_peaks.time_s)


def _sr(aligned: Aligned) -> tuple[Floats, Floats, Floats]:
    return _between(aligned.r_peaks, aligned.r_peaks.time_s - aligned.r_peaks.intervals_s / 3)


def _o2o(aligned: Aligned) -> tuple[Floats, Floats, Floats]:
    return _between(aligned.pulses, _onsets(aligned.pulses))


SEGMENTATIONS: dict[str, Callable[[Aligned], tuple[Floats, Floats, Floats]]] = {
    "r2r": _r2r,
    "sr": _sr,
    "o2o": _o2o,
}
