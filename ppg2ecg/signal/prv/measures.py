"""Pulse or heart rate variability, from beats or from whatever holds them."""

from dataclasses import replace
from typing import Any

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, choose
from ppg2ecg.io.inputs import corrected, holds_channels
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors.records import holds_beats
from ppg2ecg.signal.prv.inputs import as_basis, from_intervals, given
from ppg2ecg.signal.prv.intervals import usable_intervals_s as usable_intervals_s
from ppg2ecg.signal.prv.result import Prv as Prv, measured


def measure_prv(
    beats: Any = None,
    *,
    min_quality: float = GOOD_QUALITY,
    fiducial: str | None = None,
    fs: float | None = None,
    intervals_ms: Any = None,
    signal: str | None = None,
    detector: str | None = None,
    reference: Any = None,
    nonlinear: bool = True,
    corrections: PathLike | None = None,
    intervals: str = "normal",
) -> Prv:
    """Measure the variability of the intervals between beats. The definitions are NeuroKit2's.

    An interval is left out for a gap, for the look of its beats, for a premature beat, or because a
    beat was plainly lost or false. An irregular rhythm counts in full. A measure is withheld if too
    few intervals are clean, or if the error of timing would dominate it.

    Args:
        beats: `Beats`; beat times in seconds; a `Reconstruction`; NeuroKit2's info, signals or
            pair of both; a WFDB annotation file or a file of intervals; or a Signal or anything
            that `read` takes, whose beats are then detected.
        min_quality: The least quality, from 0 to 1, of both beats of an interval.
        fiducial: The point that times a pulse: "upstroke", "peak" or "onset". By default the
            steadiest, or the peak that a chosen `detector` marks.
        fs: The sampling rate in Hz, for sample numbers and for a record that states none.
        intervals_ms: Successive intervals in milliseconds, in place of `beats`. NaN is a gap.
        signal: "ppg" or "ecg". By default the PPG, unless there is only an ECG.
        detector: A detector's name, as in `ppg2ecg beats --help`.
        reference: A record whose ECG is measured too, or reference beats in any form that `beats`
            may have. The result is then in `hrv`, and the report compares the two.
        nonlinear: Whether tables and reports hold the nonlinear measures.
        corrections: A file of corrections for the record or Signal in `beats`, as for `read`.
        intervals: "normal" for normal-to-normal intervals, or "all" to count premature beats too.

    Returns:
        The measures, with times in ms and powers in ms², and the reason for each that is None.

    Examples:
        >>> recording = ppg2ecg.simulate(90, ectopic=0)
        >>> prv = ppg2ecg.measure_prv(recording, reference=recording)
        >>> abs(prv.rmssd_ms - prv.hrv.rmssd_ms) < 5
        True
        >>> round(ppg2ecg.measure_prv(intervals_ms=[800, 840] * 20).rmssd_ms)
        40
    """
    normal = choose({"normal": True, "all": False}, intervals, "intervals")
    if (beats is None) == (intervals_ms is None):
        raise InputError("Pass either beats or intervals_ms.")
    if corrections is not None:
        if holds_beats(beats, fs) or not (holds_channels(beats) or isinstance(beats, Signal)):
            raise InputError("--corrections needs a signal. Edit a list of beats itself.")
        both, beats = reference is beats, corrected(beats, corrections, fs)
        reference = beats if both else reference
    if beats is None:
        basis = given(from_intervals(intervals_ms))
    else:
        basis = as_basis(beats, "beats", fs, signal, detector)
    if fiducial is None and basis.detector not in ("", "upstroke"):
        fiducial = "peak"
    basis = replace(basis, min_quality=min_quality, nonlinear=nonlinear, normal=normal)
    prv = measured(basis, fiducial)
    if reference is None:
        return prv
    other = as_basis(reference, "reference", fs if reference is beats else None, "ecg", None)
    return replace(prv, hrv=measured(replace(other, nonlinear=nonlinear, normal=normal), None))
