"""How two signals agree, whole and wave by wave (Zhu, 5.4.1), and how two series of events do."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Bools, Floats, within
from ppg2ecg.common.matching import match_events
from ppg2ecg.common.statistics import pearson, share_of
from ppg2ecg.signal.ecg.delineation import usual_qrs


def _flat(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def rho(true: ArrayLike, inferred: ArrayLike) -> float:
    """Pearson's correlation: 0 if the inferred signal is constant, NaN if the true one is."""
    x, y = _flat(true), _flat(inferred)
    if len(x) < 2 or np.ptp(x) == 0:
        return np.nan
    return 0.0 if np.ptp(y) == 0 else pearson(x, y)


def rrmse(true: ArrayLike, inferred: ArrayLike) -> float:
    """The norm of the error over the norm of the true signal (Zhu, eq. 5.14)."""
    x, y = _flat(true), _flat(inferred)
    return float(np.linalg.norm(x - y) / np.linalg.norm(x)) if x.any() else np.nan


def f1_score(true_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> float:
    """The harmonic mean of sensitivity and precision, with events matched one to one."""
    total = len(_flat(true_s)) + len(_flat(found_s))
    return share_of(2 * len(match_events(true_s, found_s, tolerance_s)[0]), total)


WAVES = ("p", "qrs", "t")

_T_TO_P = 0.6
_LONGEST_INTERVAL_S = 2.0


def wave_masks(true: Floats, fs: float, r_peaks_s: Floats) -> dict[str, Bools]:
    """Mark the samples of each wave of a true ECG. R peaks are seconds from its first sample.

    The T window runs from the end of a complex to 60 % of the way between its onset and the
    next, and the P window from there to the next onset. Intervals over 2 s hold neither.

    Departure from Zhu, who bounds each complex with a QRS detector: the bounds are those of the
    median beat, so noise does not move them.
    """
    r = np.asarray(r_peaks_s, dtype=np.float64)
    to_onset, to_end = usual_qrs(true, fs, r)
    onset, end = r + to_onset, r + to_end
    divide = onset[:-1] + _T_TO_P * np.diff(onset)
    cycle = np.diff(onset) <= _LONGEST_INTERVAL_S
    times = np.arange(len(true), dtype=np.float64) / fs
    qrs = within(times, np.column_stack([onset, end]))
    p = within(times, np.column_stack([divide, onset[1:]])[cycle]) & ~qrs
    t = within(times, np.column_stack([onset[:-1], divide])[cycle]) & ~qrs & ~p
    return {"p": p, "qrs": qrs, "t": t}


def wave_scores(
    true: Floats, inferred: Floats, fs: float, r_peaks_s: Floats, scored_mask: Bools | None = None
) -> dict[str, float]:
    """Return `rho_p`, `rrmse_p` and the same for `qrs` and `t`, over the scored samples.

    R peaks are the true ones, in seconds from the first sample. A declined sample (NaN) counts
    as zero, and gaps in the true ECG are not scored.
    """
    scored = ~np.isnan(true) if scored_mask is None else scored_mask & ~np.isnan(true)
    inferred = np.nan_to_num(inferred)
    scores = {}
    for wave, mask in wave_masks(true, fs, r_peaks_s).items():
        pair = true[mask & scored], inferred[mask & scored]
        scores[f"rho_{wave}"], scores[f"rrmse_{wave}"] = rho(*pair), rrmse(*pair)
    return scores
