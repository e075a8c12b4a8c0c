"""Putting a recording's ECG on the clock of its PPG, for fitting and for scoring."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.errors import InputError, about, collecting, warn
from ppg2ecg.io.inputs import RecordingLike, as_recording
from ppg2ecg.recording import EARLIER_S, OwnClock, Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.clocks.clock_map import ClockMap
from ppg2ecg.signal.clocks.drift import pulse_measures
from ppg2ecg.signal.clocks.estimation import TimedPulses, estimate
from ppg2ecg.signal.clocks.monitors import in_hindsight, monitor_delays
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.stretches import stretches

_DOUBTFUL_S = 0.3
"""An offset with a larger standard deviation may be a whole beat out."""
_NEARLY_ALL = 0.9
"""An ECG that covers this share of the PPG is taken to cover it all."""
_WRONG_STAMPS_S = 1.0
"""Stamps that are further off than this are worth a warning: no latency explains it."""
_CLOCK_SHARE, _SHORTEST_CLOCK_S = 0.3, 20.0
"""What is set aside for the clocks where nothing precedes a scored span: a share, and at least."""


def _pulses(ppg: Signal) -> TimedPulses:
    train = sensor_of(ppg).whole()
    waveform, beats = train.waveform, train.shaped
    assert beats.upstroke_s is not None
    late_s = in_hindsight(monitor_delays(train, follow_clock=True), train).late_s()
    measures = pulse_measures(waveform, beats) if len(beats) else np.empty((0, 0))
    return TimedPulses(beats, beats.upstroke_s - late_s + ppg.start_s, measures)


def _in_stretches(signal: Signal) -> list[Signal]:
    return [signal.crop(*span_s) for span_s in stretches(Recording(ppg=signal))]


def _names(recording: Recording) -> str:
    other = recording.ecg_clock.source if recording.ecg_clock else ""
    return " and ".join(filter(None, [recording.source, other]))


def find_clocks(recording: RecordingLike) -> ClockMap:
    """Find the offset and the drift between the clocks of a recording's PPG and ECG.

    Only the pulses of the recording's span, the R peaks that belong to them, and the files' time
    stamps are used. So crop a pair to its calibration part first if the rest is to be scored.
    Any offset is found between two files, and up to ten minutes within one. The drift may be up
    to 2,000 ppm.

    Args:
        recording: From `read(..., ecg_from=...)` or `Recording.with_ecg`, or one file with both.

    Returns:
        The map. Its `apply` puts any span of the pair on one clock.

    Raises:
        InputError: If the signals are not from one heart, the rhythm is steady and fits closely at
            no offset, or either has too few clean beats. The message says which.

    Examples:
        >>> both = ppg2ecg.simulate(120)
        >>> fast = ppg2ecg.Signal(both.ecg.crop(30).values, both.ecg.fs / 1.001)
        >>> clocks = ppg2ecg.find_clocks(ppg2ecg.Recording(ppg=both.ppg).with_ecg(fast))
        >>> round(clocks.offset_s), round(clocks.drift_ppm, -3)
        (30, 1000.0)
    """
    recording = as_recording(recording, "recording")
    if isinstance(recording.clocks, ClockMap):
        return recording.clocks
    ppg, ecg, own = recording.require("ppg"), recording.require("ecg"), recording.ecg_clock
    with about(_names(recording)):
        r_peaks = Beats.joined([detect_r_peaks(x, one_polarity=True) for x in _in_stretches(ecg)])
        parts = [_pulses(x) for x in _in_stretches(ppg)]
        pulses = TimedPulses(
            Beats.joined([x.beats for x in parts]),
            np.concatenate([x.time_s for x in parts]),
            np.concatenate([x.measures for x in parts if len(x.beats)] or [parts[0].measures]),
        )
        return estimate(r_peaks, pulses, own.stamped_s if own else 0.0, one_table=own is None)


def _warn_of(clocks: ClockMap, recording: Recording) -> None:
    name, error_s = _names(recording) or "The recording", clocks.stamp_error_s
    if recording.ecg_clock is None and abs(error_s) > _DOUBTFUL_S:
        lag_s = error_s + clocks.delay_s
        warn(
            f"{name}: each pulse comes {abs(lag_s):.1f} s {'after' if lag_s > 0 else 'before'} "
            "its R peak. That delay is not a transit time but an offset between two clocks, and "
            f"the ECG was moved. {clocks.describe()}"
        )
    elif clocks.basis == "trend":
        warn(
            f"{name}: the delay from R peak to pulse changes steadily, by {-clocks.drift_ppm:.0f} "
            f"± {clocks.drift_sd_ppm:.0f} ppm, and the pulse's shape does not explain it. Two "
            "clocks may be drifting apart, so that trend was taken out of the ECG's times."
        )
    elif recording.ecg_clock is None and clocks.changes:
        warn(
            f"{name}: the delay from R peak to pulse changes as if the PPG and the ECG had two "
            f"clocks, and the ECG was put on the PPG's. {clocks.describe()}"
        )
    elif abs(error_s) > _WRONG_STAMPS_S:
        warn(
            f"{name}: by the beats, the time stamps are {abs(error_s):.1f} s off and are not used."
        )
    if clocks.basis == "stamps":
        warn(
            f"{name}: the rhythm is too steady to confirm the offset between the clocks, or that "
            "both signals are from one person. The time stamps were trusted."
        )
    if clocks.basis == "steady rhythm":
        warn(
            f"{name}: the rhythm is too steady to fix the offset between the clocks, or to confirm "
            f"that both signals are from one person. The best offset, {clocks.offset_s:z.2f} s, "
            f"was taken. It may be out by whole beats, up to {clocks.offset_sd_s:.0f} s, which "
            "matters little for the shape of so steady an ECG. Time stamps would fix it."
        )
    elif clocks.offset_sd_s > _DOUBTFUL_S:
        warn(
            f"{name}: the rhythm is so steady that the offset between the clocks may be up to "
            f"{clocks.offset_sd_s:.1f} s out. A longer span, or time stamps, would fix it."
        )


def _found(recording: Recording) -> ClockMap | None:
    """The map, with its warnings. One table whose beats give none is left to what comes next."""
    try:
        clocks = find_clocks(recording)
    except InputError:
        if recording.ecg_clock is not None:
            raise
        return None
    _warn_of(clocks, recording)
    return clocks


def _applied(clocks: ClockMap | None, recording: Recording, span: Recording) -> Recording:
    """A span of a recording on one clock. The ECG that belongs to it may lie outside it."""
    if clocks is None:
        return span
    if clocks.changes and recording.ecg_clock is None:
        span = replace(recording, ecg_clock=OwnClock()).crop(span.start_s, span.end_s)
    return clocks.apply(span)


def align(recording: RecordingLike) -> Recording:
    """Put a recording's ECG on the clock of its PPG. `fit` and `evaluate` do this themselves.

    It is `find_clocks` and then `ClockMap.apply`, with a warning for each doubt. A recording on
    one clock keeps its signals as they are.

    Args:
        recording: From `read(..., ecg_from=...)` or `Recording.with_ecg`, or one file with both.

    Returns:
        The recording on one clock, with the map as its `clocks`. That is None for a single file
        whose beats could not be paired.

    Examples:
        >>> both = ppg2ecg.simulate(90)
        >>> watch = ppg2ecg.Signal(both.ecg.crop(40, 70).values, both.ecg.fs)
        >>> aligned = ppg2ecg.align(ppg2ecg.Recording(ppg=both.ppg).with_ecg(watch))
        >>> round(aligned.ecg.start_s), round(aligned.ecg.end_s)
        (40, 70)
    """
    recording = as_recording(recording, "recording")
    if recording.clocks is not None:
        return recording
    return _applied(_found(recording), recording, recording)


def _shared_span(recording: Recording) -> tuple[float, float]:
    """The span of a pair that has both signals, to the second. It tells no beat's time."""
    ecg = recording.require("ecg")
    low_s, high_s = np.round(find_clocks(recording).to_ppg_time([ecg.start_s, ecg.end_s]))
    low_s, high_s = max(float(low_s), recording.start_s), min(float(high_s), recording.end_s)
    nearly_all = high_s - low_s > _NEARLY_ALL * recording.duration_s
    return (recording.start_s, recording.end_s) if nearly_all else (low_s, high_s)


def split_aligned(
    recording: Recording, fraction: float = 0.8, *, at_s: float | None = None
) -> tuple[Recording, Recording]:
    """Cut into a calibration and a test part, both on the clock that the first alone gives.

    Two files are cut at `fraction` of the span that has both signals, or else at the time `at_s`.
    """
    calibration, test = recording.split(fraction)
    if at_s is None and recording.ecg_clock is not None:
        low_s, high_s = _shared_span(recording)
        at_s, recording = low_s + fraction * (high_s - low_s), recording.crop(low_s, high_s)
    if at_s is not None:
        calibration, test = recording.crop(None, at_s), recording.crop(at_s, None)
    if recording.clocks is not None:
        return calibration, test
    with collecting() as doubts:
        clocks = _found(calibration)
    if clocks and clocks.basis == "trend":
        return calibration, test  # `fit` takes it out of the calibration.
    for doubt in doubts:
        warn(doubt)
    return _applied(clocks, recording, calibration), _applied(clocks, recording, test)


def align_for_scoring(recording: Recording) -> Recording:
    """Align a pair that is to be scored whole, without the help of its scored beats.

    The clocks come from the PPG before the span. Where that gives none, they come from the span's
    first part, which is then left out. A recording on one clock is returned as it is.
    """
    own = recording.ecg_clock
    if own is None:
        with collecting():
            whole = None if recording.clocks else _found(recording)
        if whole is None or whole.basis != "beats":
            return recording
        own = OwnClock(stamped_s=0.0)
        recording = replace(recording, ecg_clock=own)
    if own.earlier_ppg is not None and own.earlier_ppg.duration_s >= _SHORTEST_CLOCK_S:
        earlier = replace(recording, ppg=own.earlier_ppg)
        try:
            clocks = find_clocks(earlier)
        except InputError:
            pass  # The ECG may have begun later.
        else:
            _warn_of(clocks, earlier)
            return clocks.apply(recording)
    low_s, high_s = _shared_span(recording)
    cut_s = low_s + min(max(_CLOCK_SHARE * (high_s - low_s), _SHORTEST_CLOCK_S), EARLIER_S)
    if cut_s >= high_s:
        raise InputError(
            f"{_names(recording)}: the signals share {high_s - low_s:g} s, and the first "
            f"{_SHORTEST_CLOCK_S:g} s are needed to align their clocks. Give a longer span."
        )
    scored = split_aligned(recording.crop(low_s, high_s), at_s=cut_s)[1]
    warn(
        f"{low_s:g}-{cut_s:.0f} s were used to align the two clocks, and are not scored. To "
        "choose that part yourself, give the time at which scoring begins with --start."
    )
    return scored
