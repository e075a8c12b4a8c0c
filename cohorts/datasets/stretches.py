"""Zhu's collector (5.4.2): good stretches of lead II and PPG out of records that run for days.

The thesis removes poor pairs without saying how, so the rule here is ours. It looks at signal
quality alone, never at how well the ECG can be inferred.
"""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from cohorts.datasets.entries import Entry
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io import Source
from ppg2ecg.io.wfdb.header import NULL, read_header
from ppg2ecg.recording import Recording
from ppg2ecg.signal.clocks.pairing import pair_beats
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.sensor import sensor_of

LEAD = "II"
MOST_TRIED = 144
CLEAN_SHARE = 0.85


def _listing_both(source: Source) -> list[list[float]]:
    """Return the spans whose segment headers list both channels, without reading a signal."""
    master = read_header(source.path)
    if not master.segments or not master.frame_rate:
        return [[source.start_s, source.end_s]]
    wanted = {source.require(kind).description for kind in ("ppg", "ecg")}
    spans: list[list[float]] = []
    reached = 0
    for name, frames in master.segments:
        start, end = reached / master.frame_rate, (reached + frames) / master.frame_rate
        reached += frames
        try:
            signals = (
                () if name == NULL else read_header(source.path.with_name(f"{name}.hea")).signals
            )
        except (InputError, OSError):
            continue
        if frames and wanted <= {signal.description for signal in signals}:
            if spans and spans[-1][1] == start:
                spans[-1][1] = end
            else:
                spans.append([start, end])
    return spans


def _candidates(source: Source, length_s: float) -> Floats:
    """Return the starts of stretches that do not overlap, thinned evenly over the record."""
    readable = source.readable_spans()
    spans = [
        (max(start, low), min(end, high))
        for start, end in _listing_both(source)
        for low, high in readable[(readable[:, 1] > start) & (readable[:, 0] < end)]
    ]
    starts = [s for low, high in spans for s in np.arange(low, high - length_s + 1e-6, length_s)]
    if not starts:
        longest = max((high - low for low, high in spans), default=0.0)
        lost = np.diff(readable).sum() < source.duration_s - 1
        raise InputError(
            f"The longest span with both lead {LEAD} and a PPG is {longest:.0f} s, and a stretch "
            f"takes {length_s:g} s."
            + (" Some of its files are absent or short: download it again." if lost else "")
        )
    return np.array(starts[:: -(-len(starts) // MOST_TRIED)])


def _is_clean(beats: Beats, duration_s: float) -> bool:
    intervals = beats[beats.quality >= GOOD_QUALITY].intervals_s
    return bool(intervals[intervals < 3.0].sum() >= CLEAN_SHARE * duration_s)


def _flaw(recording: Recording) -> str | None:
    ppg, ecg = recording.require("ppg"), recording.require("ecg")
    r_peaks = detect_r_peaks(ecg.values, ecg.fs).shifted(ecg.start_s)
    if not _is_clean(r_peaks, recording.duration_s):
        return "the ECG is flat, broken or noisy"
    pulses = sensor_of(ppg).whole().shaped.shifted(ppg.start_s)
    if not _is_clean(pulses, recording.duration_s):
        return "the PPG is flat, broken or noisy"
    try:
        pair_beats(r_peaks, pulses)
    except InputError:
        return "the pulses do not follow the R peaks"
    return None


def _stretch(entry: Entry, number: int, start: float, length_s: float) -> Entry:
    date = entry.date and datetime.fromisoformat(entry.date) + timedelta(seconds=round(start))
    return replace(
        entry,
        name=entry.name if number == 1 else f"{entry.name}+{number}",
        ecg=LEAD,
        start=start,
        end=start + length_s,
        date=date.isoformat(timespec="seconds") if isinstance(date, datetime) else None,
    )


def choose_stretches(entry: Entry, source: Source, count: int, length_s: float) -> list[Entry]:
    """Return a record's first good stretches, named NAME, NAME+2, NAME+3 and so on.

    A stretch is good if clean beats cover 85 % of it in both signals, and they can be paired.
    """
    source.require("ppg")
    if LEAD not in (names := [channel.name for channel in source.channels]):
        raise InputError(f"It has no lead {LEAD} (its channels: {', '.join(names)}).")
    source = replace(entry, ecg=LEAD).open()
    chosen: list[Entry] = []
    flaws: Counter[str] = Counter()
    for start in _candidates(source, length_s).tolist():
        try:
            flaw = _flaw(source.read(start, start + length_s))
        except InputError:
            flaw = "the signal cannot be read"
        if flaw:
            flaws[flaw] += 1
            continue
        chosen.append(_stretch(entry, len(chosen) + 1, start, length_s))
        if len(chosen) == count:
            break
    if not chosen:
        causes = "; ".join(f"in {n}, {flaw}" for flaw, n in flaws.most_common())
        raise InputError(f"No stretch of {length_s:g} s is good enough ({causes}).")
    return chosen
