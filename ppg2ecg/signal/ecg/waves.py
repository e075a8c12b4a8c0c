"""The waves of every beat of a recorded ECG of any length."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.common.result import Result
from ppg2ecg.errors import InputError
from ppg2ecg.io.inputs import SignalLike, as_recording, as_signal, holds_channels
from ppg2ecg.io.source import Source
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ecg.delineation import delineate
from ppg2ecg.signal.ecg.rpeaks import LOWEST_FS, detect_r_peaks
from ppg2ecg.signal.ecg.screen import screen_ecg
from ppg2ecg.signal.filters import reference_ecg

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BOUNDARIES = ("p_onset_s", "qrs_onset_s", "qrs_end_s", "t_end_s")
_WINDOW_S = 30.0
"""Whether there is a P wave is decided anew this often: the shortest episode that is called AF."""
_CONTEXT_S = 8.0
"""The ECG either side of a window, which settles the filter and gives its last beats company."""


@dataclass(frozen=True, eq=False, repr=False)
class EcgWaves(Result):
    """Where each beat's waves begin and end, in seconds from the start of the input.

    A boundary is NaN where the beat is noisy or has no such wave, as no beat has a P wave in
    atrial fibrillation.

    Attributes:
        time_s: The R peak.
        p_onset_s, qrs_onset_s, qrs_end_s, t_end_s: The boundaries.
        inferred: Whether the ECG was inferred from a PPG, so that its waves are only remembered.

    Examples:
        >>> waves = ppg2ecg.delineate_ecg(ppg2ecg.simulate(20))
        >>> sorted(waves.intervals_ms)
        ['PR', 'QRS', 'QT']
    """

    time_s: Floats
    p_onset_s: Floats
    qrs_onset_s: Floats
    qrs_end_s: Floats
    t_end_s: Floats
    inferred: bool = False

    @property
    def _notice(self) -> str:  # type: ignore[override]
        return INFERRED_NOTICE if self.inferred else ""

    @property
    def boundaries_s(self) -> dict[str, Floats]:
        """The four boundaries by their names, which are the columns of `beats --waves`."""
        return {name: getattr(self, name) for name in BOUNDARIES}

    @property
    def intervals_ms(self) -> dict[str, Floats]:
        """Each beat's "PR", "QRS" and "QT" in milliseconds, with no correction for the rate."""
        return {
            "PR": 1000 * (self.qrs_onset_s - self.p_onset_s),
            "QRS": 1000 * (self.qrs_end_s - self.qrs_onset_s),
            "QT": 1000 * (self.t_end_s - self.qrs_onset_s),
        }

    def _facts(self) -> dict[str, str]:
        medians = {
            f"median {name}": "none" if np.isnan(x).all() else f"{np.nanmedian(x):.0f} ms"
            for name, x in self.intervals_ms.items()
        }
        return {"beats": str(len(self.time_s))} | medians

    def _draw(self, ax: "Axes") -> None:
        for name, x in self.intervals_ms.items():
            ax.plot(self.time_s, x, ".", label=name)
        ax.set(xlabel="Time (s)", ylabel="Interval (ms)")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    def to_dataframe(self) -> "pd.DataFrame":
        """Tabulate the beats.

        Returns:
            A row a beat: `time_s`, the four boundaries, and `pr_ms`, `qrs_ms` and `qt_ms`.

        Examples:
            >>> list(ppg2ecg.delineate_ecg(ppg2ecg.simulate(20)).to_dataframe())[:3]
            ['time_s', 'p_onset_s', 'qrs_onset_s']
        """
        import pandas as pd

        intervals = {f"{name.lower()}_ms": x for name, x in self.intervals_ms.items()}
        return pd.DataFrame({"time_s": self.time_s} | self.boundaries_s | intervals)


def delineate_ecg(
    ecg: SignalLike, fs: float | None = None, *, r_peaks: Beats | ArrayLike | None = None
) -> EcgWaves:
    """Find the P onset, the QRS onset and end, and the T end of each beat in one lead.

    Args:
        ecg: A Signal, anything that `read` takes, or samples, unfiltered and in any units. An open
            record is read in flat memory if `r_peaks` is given.
        fs: The sampling rate in Hz, for plain samples.
        r_peaks: The beats, or their times in seconds. By default those of `detect_r_peaks`.

    Returns:
        The boundaries, in seconds like the R peaks, and NaN where there is none.

    Examples:
        >>> waves = ppg2ecg.delineate_ecg(ppg2ecg.simulate(20))
        >>> bool(300 < np.nanmedian(waves.intervals_ms["QT"]) < 460)
        True
    """
    if holds_channels(ecg) and not (isinstance(ecg, Source) and r_peaks is not None):
        ecg = as_recording(ecg, "ecg", fs)
    inferred = holds_channels(ecg) and bool(ecg.meta.get("inferred"))
    if isinstance(ecg, Source):
        blocks: Iterable[Signal] = ecg.blocks("ecg", _WINDOW_S)
    else:
        signal = as_signal(ecg, "ecg", fs)
        r_peaks = detect_r_peaks(signal) if r_peaks is None else r_peaks
        starts_s = signal.start_s + np.arange(0, signal.duration_s, _WINDOW_S)
        blocks = (signal.crop(start_s, start_s + _WINDOW_S) for start_s in starts_s)
    if isinstance(r_peaks, Beats):
        time_s, clean = r_peaks.time_s, r_peaks.quality >= GOOD_QUALITY
    else:
        time_s = as_samples(np.asarray(r_peaks), "r_peaks")
        clean = np.ones(len(time_s), np.bool_)
    if not (np.diff(time_s) > 0).all():
        raise InputError("r_peaks must be times in seconds that rise. Sort them, and drop any NaN.")
    found = np.full((len(BOUNDARIES), len(time_s)), np.nan)
    for block, wide in _with_context(blocks):
        near = np.arange(*time_s.searchsorted([wide.start_s, wide.end_s]))
        rate = check_fs(wide.fs, LOWEST_FS, "ECG")
        filtered = reference_ecg(screen_ecg(wide).ecg.values, rate)
        waves = delineate(filtered, rate, time_s[near] - wide.start_s)
        own = clean[near] & (time_s[near] >= block.start_s) & (time_s[near] < block.end_s)
        found[:, near[own]] = [(time_s[near] + getattr(waves, name))[own] for name in BOUNDARIES]
    return EcgWaves(time_s, **dict(zip(BOUNDARIES, found, strict=True)), inferred=inferred)


def _with_context(blocks: Iterable[Signal]) -> Iterator[tuple[Signal, Signal]]:
    """Yield each block, and the same with the ends of its neighbours."""
    before = block = None
    for after in chain(blocks, [None]):
        if block is not None:
            parts = [part for part in (before, block, after) if part is not None]
            wide = replace(parts[0], values=np.concatenate([part.values for part in parts]))
            yield block, wide.crop(block.start_s - _CONTEXT_S, block.end_s + _CONTEXT_S)
        before, block = block, after
