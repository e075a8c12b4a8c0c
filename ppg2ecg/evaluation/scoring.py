"""The scores of one inferred ECG against the recorded one, under the ppg-only protocol."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints, within
from ppg2ecg.common.matching import SAME_BEAT_S, match_events, nearest
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.metrics import wave_masks
from ppg2ecg.evaluation.shifted import Windows, best_shifts
from ppg2ecg.evaluation.tallies import Tally, counts, scores_of, sums
from ppg2ecg.reconstruction import Declined, Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ecg.edits import corrected
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.ecg.screen import screen_ecg
from ppg2ecg.signal.filters import reference_ecg

EDGE_S = 2.0
_R_TOLERANCE_S = 0.05
_QRS_S = 0.06
_PREMATURE = 0.8
_TINY_S = 1e-6
"""A sample on the border of two stretches belongs to the later."""


@dataclass(frozen=True, eq=False)
class ReferenceEcg:
    """The reference ECG, its R times, the spans left out and the samples that are scored.

    `spoilt` holds those of the spans in which the screen found no usable ECG, with its reasons.
    """

    ecg: Signal
    r_peaks: Floats
    left_out: Floats
    scored: Bools
    spoilt: tuple[Declined, ...] = ()

    @property
    def spoilt_in_words(self) -> str:
        """Say what the screen left out, or nothing if it left out nothing."""
        seconds: dict[str, float] = {}
        for start_s, end_s, reason in self.spoilt:
            seconds[reason] = seconds.get(reason, 0.0) + end_s - start_s
        parts = ", ".join(f"{reason} {length:.1f} s" for reason, length in seconds.items())
        return parts and (
            f"The recorded ECG is spoilt for {sum(seconds.values()):.1f} s of "
            f"{self.ecg.duration_s:.0f} s ({parts}). Those spans are not scored."
        )

    def counted(self, times: Floats) -> Bools:
        return ~within(times, self.left_out)

    def on_grid(self, result: Reconstruction, values: Floats) -> Floats:
        """One of a result's series at the reference's times."""
        if (result.fs, result.start_s, len(values)) == (
            self.ecg.fs,
            self.ecg.start_s,
            len(self.ecg),
        ):
            return values
        return np.interp(self.ecg.times, result.times, values, left=np.nan, right=np.nan)


def truth_of(recording: Recording, span_s: tuple[float, float] = (-np.inf, np.inf)) -> ReferenceEcg:
    """Leave out the first and last 2 s, the publisher's artifact spans, and gaps and spoilt spans.

    The screen that finds the last sees only the recorded ECG. All outside `span_s` is left out too.
    """
    screened = screen_ecg(recording.require("ecg"))
    raw = screened.ecg
    ecg = Signal(reference_ecg(raw.values, raw.fs), raw.fs, raw.name, raw.units, raw.start_s)
    low_s = max(ecg.start_s + EDGE_S, span_s[0] - _TINY_S)
    high_s = min(ecg.end_s - EDGE_S, span_s[1] - _TINY_S)
    edges = [[-np.inf, low_s], [high_s, np.inf]]
    left_out = np.concatenate([edges, recording.artifact_spans, ecg.gaps])
    scored = ~within(ecg.times, left_out) & ~np.isnan(ecg.values)
    r_peaks = corrected(detect_r_peaks(raw, one_polarity=True), recording).time_s
    spoilt = tuple(
        Declined(start_s, end_s, str(reason))
        for (start_s, end_s), reason in zip(screened.spans.tolist(), screened.reasons, strict=True)
        if end_s > low_s and start_s < high_s
    )
    truth = ReferenceEcg(ecg, r_peaks, left_out, scored, spoilt)
    if np.count_nonzero(truth.counted(r_peaks)) < 3:
        raise InputError(
            "The span to be scored holds under three ECG beats outside its edges, gaps and "
            "spoilt spans: it is too short, or the ECG is flat. Choose another span or lead."
        )
    return truth


def _heights(signal: Floats, ecg: Signal, r_s: Floats) -> Floats:
    """Peak to peak within 60 ms of each R time."""
    reach = round(_QRS_S * ecg.fs)
    centre = np.rint((r_s - ecg.start_s) * ecg.fs).astype(np.int64)
    around = np.clip(centre[:, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    return np.asarray(np.ptp(signal[around], axis=1))


def premature_beats(r_s: Floats) -> Bools:
    """True beats that end an interval under 80 % of the median of the nine around it."""
    intervals = np.diff(r_s)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(intervals, 4, "reflect"), 9)
    return np.append(False, intervals < _PREMATURE * np.median(around, axis=1))


def _owners(truth: ReferenceEcg) -> Ints:
    """The true beat that each sample belongs to: from a third of a cycle before its R peak."""
    r = truth.r_peaks
    return np.searchsorted(r[1:] - np.diff(r) / 3, truth.ecg.times).astype(np.int64)


def score(truth: ReferenceEcg, result: Reconstruction) -> dict[str, float]:
    """Score a reconstruction. A declined sample counts as zero."""
    return scores_of([tally(truth, result)])


def tally(truth: ReferenceEcg, result: Reconstruction) -> Tally:
    ecg, scored, r = truth.ecg, truth.scored, truth.r_peaks
    drawn = truth.on_grid(result, result.ecg)
    true, inferred = ecg.values, np.nan_to_num(drawn)
    i, j = match_events(r, result.r_peaks, SAME_BEAT_S)
    late_s = np.full(len(r), np.nan)
    late_s[i] = result.r_peaks[j] - r[i]
    late_s[~truth.counted(r)] = np.nan
    paired = np.isfinite(late_s[i])
    counted, found = r[truth.counted(r)], result.r_peaks[truth.counted(result.r_peaks)]

    owner = _owners(truth)
    aligned = np.interp(ecg.times + np.nan_to_num(late_s)[owner], ecg.times, inferred)
    early = premature_beats(r)
    half_band = truth.on_grid(result, result.half_band)
    banded = not np.isnan(half_band).all()
    hits = len(match_events(counted, found, _R_TOLERANCE_S)[0])
    parts = wave_masks(true, ecg.fs, r - ecg.start_s)
    parts |= {"normal": ~early[owner], "premature": early[owner]}
    return {
        "sums": sums(true, inferred, scored),
        "sums_aligned": sums(true, aligned, scored),
        **{f"sums_{name}": sums(true, inferred, part & scored) for name, part in parts.items()},
        "r_f1": np.array([[2.0 * hits, len(counted) + len(found)]]),
        "r_error_s": np.abs(counted[nearest(counted, found)] - found),
        "rr_error_s": np.abs(np.diff(late_s)),
        "drawn": counts(~np.isnan(drawn[scored])),
        "inferred_qrs": _heights(drawn, ecg, found),
        "true_qrs": _heights(true, ecg, counted),
        "in_band": banded * counts((np.abs(true - drawn) <= half_band)[scored & ~np.isnan(drawn)]),
        "r_in_interval": banded * counts((np.abs(late_s[i]) <= result.r_error_s[j])[paired]),
        "premature": counts(early & truth.counted(r)),
        "windows": np.column_stack(list(vars(windows_of(truth, result)).values())),
    }


def windows_of(truth: ReferenceEcg, result: Reconstruction) -> Windows:
    """Score each 30 s of a reconstruction at its best shift."""
    drawn, half_band = (truth.on_grid(result, x) for x in (result.ecg, result.half_band))
    band = None if np.isnan(half_band).all() else half_band
    return best_shifts(truth.ecg.values, drawn, truth.ecg.fs, truth.scored, band)


def errors_by_beat(truth: ReferenceEcg, result: Reconstruction) -> dict[str, Floats]:
    """The stated "quality", and the measured "r_error_ms" and "rrmse", of each matched beat."""
    i, j = match_events(truth.r_peaks, result.r_peaks, SAME_BEAT_S)
    counted = truth.counted(truth.r_peaks[i])
    i, j = i[counted], j[counted]
    true = np.nan_to_num(truth.ecg.values)
    error = true - np.nan_to_num(truth.on_grid(result, result.ecg))
    owner = _owners(truth)
    missed, power = (np.bincount(owner, x**2, len(truth.r_peaks))[i] for x in (error, true))
    return {
        "quality": result.r_quality[j],
        "r_error_ms": 1e3 * np.abs(result.r_peaks[j] - truth.r_peaks[i]),
        "rrmse": np.sqrt(missed / power),
    }
