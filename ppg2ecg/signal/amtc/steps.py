"""The steps that offline and online AMTC share. Spectra here have shape (n_frames, n_bins)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.common.jit import kernel
from ppg2ecg.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Walk:
    """How a trace may move from one frame to the next: the Markov chain of Zhu's eq. 4.3.

    Attributes:
        max_step: The largest step, in bins.
        step_sd: The standard deviation of a Gaussian step, in bins. By default all steps are
            equally likely, which is seam carving.
        weight: Zhu's lambda: what one unit of log probability is worth in the spectrogram's units.
        jump: The probability of a leap to any bin, as a share of that of staying put.

    Examples:
        >>> Walk(max_step=3, step_sd=1.5).jump
        0.0
    """

    max_step: int = 2
    step_sd: float = math.inf
    weight: float = 1.0
    jump: float = 0.0

    def __post_init__(self) -> None:
        whole = self.max_step >= 0 and float(self.max_step).is_integer()
        if not (whole and self.step_sd > 0 and 0 < self.weight < math.inf and 0 <= self.jump <= 1):
            raise InputError(
                f"{self} is no walk: max_step must be a whole number from 0, step_sd and weight "
                "positive, and jump between 0 and 1."
            )

    def costs(self) -> tuple[Floats, float]:
        """What steps of 0 to `max_step` bins cost, and what a leap costs.

        Returns:
            Both in the spectrogram's units.

        Examples:
            >>> Walk(step_sd=1.0).costs()
            (array([0. , 0.5, 2. ]), inf)
        """
        steps = 0.5 * self.weight * (np.arange(self.max_step + 1.0) / self.step_sd) ** 2
        return steps, -self.weight * math.log(self.jump) if self.jump else math.inf


@dataclass(frozen=True, kw_only=True)
class Presence:
    """When a trace counts as present (Zhu 4.3.3).

    Attributes:
        threshold: The least relative energy ratio. Zhu's 2.41 suits magnitudes, not powers.
        half_width: Bins either side of the trace that are not background; by default a
            twentieth of all bins.
        shortest_absence, shortest_presence: Spans of fewer frames are overruled, in this order.

    Examples:
        >>> Presence(shortest_presence=5).threshold
        2.41
    """

    threshold: float = 2.41
    half_width: int | None = None
    shortest_absence: int = 1
    shortest_presence: int = 1

    def __post_init__(self) -> None:
        if not (self.threshold >= 0 and (self.half_width or 0) >= 0):
            raise InputError(f"In {self}, threshold and half_width must not be negative.")

    def ratio(self, spectra: Floats, totals: Floats, trace: Ints) -> Floats:
        """Eq. 4.6: each frame's value on the trace over its mean away from the trace.

        Args:
            spectra: Magnitudes, shape (n_frames, n_bins).
            totals: The sum of each frame.
            trace: The trace's bin in each frame.

        Returns:
            A ratio for each frame.

        Examples:
            >>> frames = np.array([[1.0, 6.0, 1.0]])
            >>> Presence().ratio(frames, frames.sum(axis=1), np.array([1])).round(2)
            array([6.])
        """
        half_width = spectra.shape[1] // 20 if self.half_width is None else int(self.half_width)
        return _energy_ratio(spectra, totals, trace, half_width)

    def decide(self, ratio: Floats) -> Bools:
        """Judge the frames by their energy ratios.

        Returns:
            Whether the trace is present in each frame.

        Examples:
            >>> Presence().decide(np.array([1.0, 3.0])).tolist()
            [False, True]
        """
        present = ratio > self.threshold
        for verdict, shortest in ((False, self.shortest_absence), (True, self.shortest_presence)):
            for start, stop in runs(present == verdict) if shortest > 1 else ():
                if stop - start < min(shortest, len(present)):
                    present[start:stop] = not verdict
        return present


@dataclass(frozen=True, eq=False)
class Traces:
    """Traces, the strongest first. Each array has shape (n_traces, n_frames).

    Attributes:
        bins: The frequency bin of each trace in each frame.
        present: Whether the trace is there in that frame.
        energy_ratio: How far it stands above the rest of the frame.

    Examples:
        >>> from ppg2ecg.signal import amtc
        >>> len(amtc.track(np.eye(8), n_traces=2))
        2
    """

    bins: Ints
    present: Bools
    energy_ratio: Floats

    def __len__(self) -> int:
        return len(self.bins)


def as_spectra(spectrogram: ArrayLike) -> tuple[Floats, Floats]:
    """Turn (n_bins, n_frames) into rows of frames, with NaN as 0. Also returns each frame's sum."""
    values = np.asarray(spectrogram)
    if values.ndim != 2 or len(values) == 0 or values.dtype.kind not in "fiub":
        raise InputError(
            f"The spectrogram has shape {values.shape} and type {values.dtype}. "
            "Pass real magnitudes with shape (n_bins, n_frames)."
        )
    spectra = np.ascontiguousarray(values.T, dtype=np.float64)
    totals, negatives = _totals(spectra)
    if not np.isfinite(totals).all():
        spectra = np.where(np.isfinite(spectra), spectra, 0.0)
        totals, negatives = _totals(spectra)
    if negatives:
        raise InputError("The spectrogram has negative values. Pass magnitudes, not decibels.")
    return spectra, totals


@kernel
def _totals(spectra: Floats) -> tuple[Floats, int]:
    totals, negatives = np.empty(len(spectra)), 0
    for n in range(len(spectra)):
        frame, total = spectra[n], 0.0
        for m in range(len(frame)):
            total += frame[m]
            negatives += frame[m] < 0
        totals[n] = total
    return totals, negatives


@kernel
def _raise_to(best: Floats, rival: Floats, cost: float) -> None:
    for m in range(len(best)):
        value = rival[m] - cost
        best[m] = value if value > best[m] else best[m]


@kernel
def accumulate(spectra: Floats, energy: Floats, first: int, steps: Floats, leap: float) -> None:
    """Eq. 4.4: fill in the best energy of a trace to each entry, from frame `first` on."""
    n_bins = spectra.shape[1]
    for n in range(first, len(spectra)):
        best, frame = energy[n], spectra[n]
        if n == 0:
            for m in range(n_bins):
                best[m] = frame[m]
            continue
        before = energy[n - 1]
        by_leap = before.max() - leap if leap < np.inf else -np.inf
        for m in range(n_bins):
            best[m] = before[m] if before[m] > by_leap else by_leap
        for step in range(1, min(len(steps), n_bins)):
            _raise_to(best[step:], before, steps[step])
            _raise_to(best[: n_bins - step], before[step:], steps[step])
        for m in range(n_bins):
            best[m] += frame[m]


@kernel
def backtrack(energy: Floats, steps: Floats, leap: float) -> Ints:
    """Eq. 4.5. Among equals, the smallest step wins."""
    trace = np.empty(len(energy), np.int64)
    here = np.argmax(energy[-1])
    trace[-1] = here
    for n in range(len(energy) - 2, -1, -1):
        row, after = energy[n], here
        best = row[after]
        for step in range(1, len(steps)):
            for m in (after - step, after + step):
                if 0 <= m < len(row) and row[m] - steps[step] > best:
                    here, best = m, row[m] - steps[step]
        if leap < np.inf and row.max() - leap > best:
            here = np.argmax(row)
        trace[n] = here
    return trace


@kernel
def _energy_ratio(spectra: Floats, totals: Floats, trace: Ints, half_width: int) -> Floats:
    ratio = np.zeros(len(trace))
    for n in range(len(trace)):
        near = spectra[n, max(trace[n] - half_width, 0) : trace[n] + half_width + 1]
        if totals[n] > 0:
            rest = max(totals[n] - near.sum(), 1e-12 * totals[n])
            ratio[n] = (spectra.shape[1] - len(near)) * spectra[n, trace[n]] / rest
    return ratio


@kernel
def _foot(frame: Floats, start: int, direction: int) -> int:
    """Walk over a bump and down its side, to a minimum or to where another bump bends the slope."""
    m, fall, levelling = start, 0.0, False
    while 0 <= m + direction < len(frame) and frame[m + direction] > frame[m]:
        m += direction
    while 0 <= m + direction < len(frame):
        drop = frame[m] - frame[m + direction]
        if drop < 0 or (drop == 0 and fall > 0) or (levelling and drop > fall):
            break
        levelling = drop < fall
        m, fall = m + direction, drop
    return m


@kernel
def carve(spectra: Floats, trace: Ints, carved: Floats) -> None:
    """Eq. 4.7: write the spectra with a trace's energy taken out."""
    for n in range(len(trace)):
        frame, centre = spectra[n], trace[n]
        low, high = _foot(frame, centre, -1), _foot(frame, centre, 1)
        mass = spread = 1e-300
        for m in range(low, high + 1):
            mass += frame[m]
            spread += frame[m] * (m - centre) ** 2
        rim = max(frame[low] if low > 0 else 0.0, frame[high] if high < len(frame) - 1 else 0.0)
        for m in range(len(frame)):
            distance = (m - centre) ** 2 * mass / (2 * spread)
            left = frame[m] * (1 - np.exp(-distance)) if distance < 40 else frame[m]
            carved[n, m] = min(left, rim) if low <= m <= high else left
