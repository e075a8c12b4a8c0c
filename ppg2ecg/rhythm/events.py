"""The events of a record: what the pulse did, and when."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats, covered_s, totals
from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.common.result import Reported
from ppg2ecg.common.start_time import known_start
from ppg2ecg.errors import InputError, among
from ppg2ecg.io.annotations import is_annotation_file, write_annotations
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm import agreement
from ppg2ecg.rhythm.findings import DETAIL_OF, KIND_OF, KINDS, Finding, Spans
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.detectors.records import record_beats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

EVENTS_NOTICE = "What the pulse did, from the PPG alone. For research, not for diagnosis."
COLUMNS = ("start_s", "end_s", "kind", "confidence", "rate_bpm", "detail")

_MARGIN_S = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Events(Reported):
    """What the pulse did, made by `detect_events`. For research, not for diagnosis.

    Events are in order of their start, and may overlap. Times are seconds from the start of the
    input.

    Attributes:
        start_s, end_s: When each event began and ended.
        kind: "pause", "slow", "fast", "irregular", "premature", "bigeminy", "run" or "noise".
        confidence: The probability that the heart did it. It is 1 for noise.
        rate_bpm: The mean pulse rate within it; NaN where there is none.
        detail: What the pulse did, in words, such as "trigeminy".
        span_s: The start and end of the signal that was analysed.
        beats: The pulses that the events rest on.
        thresholds: The limits that defined them.
        record: The recording, or the open record, that they came from.

    Examples:
        >>> events = ppg2ecg.detect_events(ppg2ecg.simulate(60, rate_bpm=130, ectopic=0))
        >>> len(events), str(events.kind[0])
        (1, 'fast')
    """

    start_s: Floats
    end_s: Floats
    kind: NDArray[np.str_]
    confidence: Floats
    rate_bpm: Floats
    detail: NDArray[np.object_]
    span_s: tuple[float, float]
    beats: Beats
    thresholds: Thresholds
    record: Recording | Source

    _page = "ppg2ecg.pages.holter:events_document"
    _notice = EVENTS_NOTICE

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def readable(self) -> float:
        """The share of the span, from 0 to 1, in which the rhythm could be read."""
        return 1 - self.burden("noise")

    @cached_property
    def ecg_agrees(self) -> Floats | None:
        """1 where the record's own ECG bears an event out, 0 where it contradicts it, or else NaN.

        None for a record with no recorded ECG on the PPG's clock.
        """
        record = self.record
        apart = isinstance(record, Recording) and record.ecg_clock is not None
        if record.ecg is None or record.ecg is record.ppg or apart or record.meta.get("inferred"):
            return None
        verdicts = np.full(len(self), np.nan)
        if (self.kind != "noise").any():
            with suppress(InputError):  # An ECG that is flat or unreadable gives no verdict.
                r_peaks, spans_s = (
                    record_beats(record, "ecg", None),
                    np.c_[self.start_s, self.end_s],
                )
                verdicts = agreement.ecg_agrees(self.kind, spans_s, r_peaks, self.thresholds)
        return verdicts

    @property
    def _contradicted(self) -> Bools:
        return np.zeros(len(self), np.bool_) if self.ecg_agrees is None else self.ecg_agrees == 0

    def _columns(self) -> dict[str, Any]:
        columns = {name: getattr(self, name) for name in (*COLUMNS, "ecg_agrees")}
        return {name: x for name, x in columns.items() if x is not None}

    def spans(self, kind: str) -> Floats:
        """Return the start and end in seconds of each event of one kind, shape (n, 2).

        Examples:
            >>> events = ppg2ecg.detect_events(ppg2ecg.simulate(60, ectopic=0))
            >>> events.spans("pause").shape
            (0, 2)
        """
        among(KINDS, kind, "kind")
        return np.column_stack([self.start_s, self.end_s])[self.kind == kind]

    def burden(self, kind: str) -> float:
        """Return the share of the analysed span, from 0 to 1, that events of one kind cover.

        Examples:
            >>> events = ppg2ecg.detect_events(ppg2ecg.simulate(120, rate_bpm=130, ectopic=0))
            >>> round(events.burden("fast"), 1)
            1.0
        """
        (covered,) = covered_s(np.array([[self.span_s[0], np.inf]]), self.spans(kind))
        return float(covered and covered / (self.span_s[1] - self.span_s[0]))

    def summary(self) -> dict[str, Any]:
        """Return what `ppg2ecg events --json` prints: each kind's count and burden, and the events.

        Examples:
            >>> ppg2ecg.detect_events(ppg2ecg.simulate(60)).summary()["kinds"]["pause"]
            {'count': 0, 'seconds': 0.0, 'share': 0.0, 'longest_s': 0.0}
        """
        kinds = {}
        for kind in KINDS:
            lengths, share = np.diff(self.spans(kind)), self.burden(kind)
            kinds[kind] = {
                "count": len(lengths),
                "seconds": share * (self.span_s[1] - self.span_s[0]),
                "share": share,
                "longest_s": float(lengths.max(initial=0)),
            }
        columns = self._columns()
        rows = zip(*(x.tolist() for x in columns.values()), strict=True)
        return {
            "record": self.record.name,
            "start_s": self.span_s[0],
            "end_s": self.span_s[1],
            "pulses": int(np.count_nonzero(self.beats.quality >= GOOD_QUALITY)),
            "readable": self.readable,
            "kinds": kinds,
            "thresholds": asdict(self.thresholds),
            "events": [dict(zip(columns, row, strict=True)) for row in rows],
            **(
                {"corrections": changed} if (changed := self.record._corrections.describe()) else {}
            ),
            "notice": EVENTS_NOTICE,
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row an event, with `ecg_agrees` where the record has an ECG.

        Examples:
            >>> list(ppg2ecg.detect_events(ppg2ecg.simulate(60).ppg).to_dataframe())
            ['start_s', 'end_s', 'kind', 'confidence', 'rate_bpm', 'detail']
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_mne(self) -> Any:
        """Return the events as MNE annotations, for `set_annotations` of the Raw they came from.

        Onsets are seconds from the start of the input. Noise is named "BAD_noise", which MNE leaves
        out of epochs, and the first annotation is the notice.

        Examples:
            >>> events = ppg2ecg.detect_events(ppg2ecg.simulate(60, rate_bpm=130, ectopic=0))
            >>> str(events.to_mne().description[-1])
            'fast'
        """
        try:
            import mne
        except ImportError:
            raise InputError("to_mne needs MNE. Run: pip install 'ppg2ecg[mne]'") from None

        names = ["BAD_noise" if kind == "noise" else kind for kind in self.kind.tolist()]
        onsets, durations = np.r_[self.span_s[0], self.start_s], np.r_[0, self.end_s - self.start_s]
        return mne.Annotations(onsets, durations, [EVENTS_NOTICE, *names])

    def save(self, path: PathLike) -> Path:
        """Write the events, whole or not at all.

        Args:
            path: Ends in .atr for WFDB annotations, or in .edf for EDF+ annotations. Any other
                name gets CSV.

        Returns:
            The path that was written.

        Examples:
            >>> ppg2ecg.detect_events(ppg2ecg.simulate(60)).save("events.csv").name
            'events.csv'
        """
        record = self.record
        inputs = record.files if isinstance(record, Source) else record.meta.get("files", ())
        with atomic(path, inputs) as staged:
            if is_annotation_file(path):
                write_annotations(
                    staged,
                    fs=record.require("ppg").fs,
                    events=zip(self.start_s, self.end_s, self.kind, strict=True),
                    note=EVENTS_NOTICE,
                    origin_s=record.origin_s if isinstance(record, Source) else 0.0,
                    start_time=known_start(record.meta),
                )
            else:
                table = self.to_dataframe()
                table = table.astype({x: "Int8" for x in table if x == "ecg_agrees"})
                table.to_csv(staged, index=False, float_format="%.3f")
        return Path(path)

    def _facts(self) -> dict[str, str]:
        counts = {kind: np.count_nonzero(self.kind == kind) for kind in KINDS}
        return {
            "span": f"{self.span_s[0]:g}-{self.span_s[1]:g} s",
            "events": ", ".join(f"{n} {kind}" for kind, n in counts.items() if n) or "none",
            "readable": f"{self.readable:.0%}",
        }

    def _draw(self, ax: "Axes") -> None:
        for row, kind in enumerate(KINDS):
            own = self.kind == kind
            bars = np.column_stack([self.start_s[own], (self.end_s - self.start_s)[own]])
            colour = "0.6" if kind == "noise" else f"C{row}"
            # The edge keeps a brief event visible in a long record.
            ax.broken_barh(bars.tolist(), (row - 0.35, 0.7), color=colour, linewidth=0.8)
        ax.set(xlabel="Time (s)", xlim=self.span_s, ylim=(len(KINDS) - 0.5, -0.5))
        ax.set_yticks(range(len(KINDS)), KINDS)


def events_of(
    spans: Spans,
    beats: Beats,
    span_s: tuple[float, float],
    thresholds: Thresholds,
    record: Recording | Source,
) -> Events:
    """Name the findings of a record, and measure the rate within each."""
    time_s = beats._timed_s
    interval_s = np.diff(time_s, prepend=np.nan)
    good = beats.quality >= GOOD_QUALITY
    known = ~beats.follows_gap & (good | np.roll(good, 1))
    low, high = np.searchsorted(time_s, [spans.start_s + _MARGIN_S, spans.end_s + _MARGIN_S])
    count, seconds = totals(known, low, high), totals(np.where(known, interval_s, 0), low, high)
    kind = KIND_OF[spans.finding]
    has_rate = (count > 0) & ~np.isin(kind, ["pause", "noise"]) & ~spans.are(Finding.WEAK_RUN)
    return Events(
        start_s=spans.start_s,
        end_s=spans.end_s,
        kind=kind,
        confidence=spans.confidence.clip(0, 1),
        rate_bpm=60 * count / np.where(has_rate, seconds, np.nan),
        detail=DETAIL_OF[spans.finding],
        span_s=span_s,
        beats=beats,
        thresholds=thresholds,
        record=record,
    )
