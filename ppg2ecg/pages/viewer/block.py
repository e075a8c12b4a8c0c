"""The viewer as a block of a report: its data for each day, its markup and its script."""

import json
import math
import re
import shlex
import zlib
from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppg2ecg.beats import GOOD_QUALITY, LONGEST_INTERVAL_S, Beats
from ppg2ecg.common import progress
from ppg2ecg.common.arrays import runs, within
from ppg2ecg.io import Source
from ppg2ecg.pages.overview import Overview
from ppg2ecg.pages.strips import ODD_LABEL
from ppg2ecg.pages.viewer.clock import DAY_S, TICKS_S, duration
from ppg2ecg.pages.viewer.traces import packed
from ppg2ecg.pages.viewer.view import KINDS, Mark, View, trend_figure
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm import findings
from ppg2ecg.rhythm.summary import AVERAGED, rate_of
from ppg2ecg.samples import Signal
from ppg2ecg.signal.prv.result import Basis
from reports import Section, Table
from reports.document import Live

_MOST_BYTES = 16_500_000
"""In base 64 this is 22 MB, which leaves the figures 3 of a file's 25."""
_OVERLAP_S = 60.0
"""Each day's file holds this much of the next, so that no strip is cut at the border."""
_MODULES = (
    "data clock csv state rate summary canvas trend strip moves edits gestures links panel main"
)
"""The script's files, each after those that it imports."""


@cache
def _script() -> str:
    """A page that is opened as a file cannot import, so the modules are joined in one scope."""
    folder = resources.files(__package__) / "script"
    text = "".join((folder / f"{name}.js").read_text("utf-8") for name in _MODULES.split())
    return re.sub(r"^import [^;]*;\n|^export ", "", text, flags=re.MULTILINE)


def _rerun(view: View, command: str) -> str:
    """The command as it was typed, less its corrections. From Python, the plainest such one."""
    words = list(progress.WORDS.get() or ())
    if words[:1] != [command]:
        record = view.record
        path = record.path if isinstance(record, Source) else record.source
        needs = ["--model", "MODEL", "--out", "ecg.edf"] if command == "reconstruct" else []
        words = [command, Path(path).name or "RECORD", *needs, "--report", "corrected.html"]
    kept = [
        word
        for before, word in zip(["", *words], words, strict=False)
        if "--corrections" not in (before, word.partition("=")[0])
    ]
    return shlex.join(["ppg2ecg", *kept])


def _beats(beats: Beats) -> dict[str, Any]:
    """Times are in steps of 0.1 ms from the last beat. The rate is timed `rise` before each."""
    timed_s = beats._timed_s
    label = np.full(len(beats), "normal") if beats.label is None else beats.label
    long = np.diff(timed_s, prepend=-np.inf) > LONGEST_INTERVAL_S
    return {
        "steps": np.diff(np.round(1e4 * beats.time_s), prepend=0).astype(int).tolist(),
        "rise": np.round(1e4 * (beats.time_s - timed_s)).astype(int).tolist(),
        "label": np.where(beats.quality >= GOOD_QUALITY, label, "unsure").tolist(),
        "broken": (beats.follows_gap & ~long).astype(int).tolist(),
    }


def _day(view: View, marks: Sequence[Mark], shared: Mapping[str, Any], day: int) -> list[bytes]:
    start_s = view.span_s[0] + day * DAY_S
    end_s = min(start_s + DAY_S + _OVERLAP_S, view.span_s[1])
    drawn = view.inferred.beats if view.inferred else None
    odd_s = np.empty(0) if drawn is None else drawn.r_peaks[drawn.premature]
    own = {
        "day": day,
        "start": start_s,
        "end": end_s,
        "beats": _beats(view.beats._during(start_s, end_s)),
        "odd": odd_s[(odd_s >= start_s) & (odd_s < end_s)].round(2).tolist(),
        "marks": [
            [round(x, 4) if isinstance(x, float) else x for x in mark]
            for mark in marks
            if mark.end_s > start_s and mark.start_s < end_s
        ],
    }
    head = zlib.compress(json.dumps({**shared, **own}, allow_nan=False).encode())
    traces, parts = packed(view, start_s, end_s, _MOST_BYTES - len(head))
    return [head, zlib.compress(json.dumps(traces).encode()), *parts]


def _span(view: View, kind: str, start_s: float, end_s: float, reason: str) -> Mark:
    text = f"{KINDS[kind][0]} at {view.clock.at(start_s)}, for {duration(end_s - start_s)}"
    return Mark(kind, start_s, end_s, f"{text}: {reason}", reason=reason)


def viewer(
    view: View, marks: Sequence[Mark], command: str, summary: Mapping[str, Any] | None = None
) -> Live:
    """It opens at the first of `marks`. With `summary`, it rewrites the report's first section."""
    declined = view.inferred.beats.declined if view.inferred else ()
    marks = [*marks, *(_span(view, "declined", *span) for span in declined)]
    days = max(math.ceil((view.span_s[1] - view.span_s[0] - _OVERLAP_S) / DAY_S), 1)
    shared = {
        "name": view.record.name,
        "signal": view.signal,
        "span": view.span_s,
        "origin": view.origin_s,
        "days": days,
        "clock": view.clock._asdict() | {"ticks": TICKS_S},
        "kinds": KINDS,
        "events": findings.KINDS,
        "averaged": AVERAGED,
        "longest": LONGEST_INTERVAL_S,
        "oddLabel": ODD_LABEL,
        "summary": summary,
        "command": _rerun(view, command),
        "applied": [
            dict(zip(("action", "start", "end", "kind", "signal", "note"), row, strict=False))
            for row in view.record._corrections.rows
        ],
    }
    caption = (
        f"The mean rate, with the range of its mean over {AVERAGED} beats, and what was found "
        "below. Low marks are doubtful. The line is broken where no beat could be read."
    )
    markup = (resources.files(__package__) / "viewer.html").read_text("utf-8")
    sheets = [partial(_day, view, marks, shared, day) for day in range(days)]
    return Live(trend_figure(view, marks), markup, _script(), sheets, caption)


def changes(view: View) -> list[Table]:
    """A table of the corrections that the record was read with, if there are any."""
    rows = [
        {
            "At": view.clock.at(row.start_s),
            "For": duration(row.end_s - row.start_s) if row.end_s > row.start_s else "",
            "Action": row.action.replace("_", " "),
            "Kind": row.kind,
            "Signal": row.signal.upper(),
            "Note": row.note,
        }
        for row in view.record._corrections.rows
    ]
    caption = "What a person changed. The findings of this report count these corrections."
    return [Table(pd.DataFrame(rows), caption)] if rows else []


def _beats_section(view: View, command: str) -> Section:
    """With no events to step through, it has the odd beats and a person's artifacts."""
    beats, artifacts = view.beats, view.record._corrections.spans(view.signal)
    odd = {
        "early": (np.asarray(beats.label) == "premature", "premature"),
        "unsure": (beats.quality < GOOD_QUALITY, "not clearly a heartbeat"),
    }
    marks = [
        _span(view, kind, beats.time_s[first] - 0.2, beats.time_s[stop - 1] + 0.2, reason)
        for kind, (own, reason) in odd.items()
        for first, stop in runs(own & ~within(beats.time_s, artifacts))
    ]
    marks += [_span(view, "noise", low, high, "marked as an artifact") for low, high in artifacts]
    return Section("The signal and its beats", [viewer(view, marks, command), *changes(view)])


def prv_viewer(record: Recording | Source, basis: Basis) -> Section:
    rate = rate_of(basis.beats, record._corrections.spans(basis.signal))
    return _beats_section(View(record, basis.beats, basis.span_s, rate, None, basis.signal), "prv")


def video_viewer(
    ppg: Signal, beats: Beats, inferred: Reconstruction | None, paired: Recording | None
) -> Section:
    """Its corrections are for pulse.csv, whose time counts from the pulse's first sample."""
    record = Recording(ppg, paired.ecg if paired else None, name="pulse", source="pulse.csv")
    overview = None
    if inferred is not None:
        overview = Overview()
        overview.add(inferred)
    rate, span_s = rate_of(beats, np.empty((0, 2))), (ppg.start_s, ppg.end_s)
    return _beats_section(View(record, beats, span_s, rate, overview, origin_s=ppg.start_s), "prv")
