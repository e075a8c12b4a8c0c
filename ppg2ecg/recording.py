"""Simultaneous channels of one subject: `Recording`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, as_samples, envelope, interpolated, runs, unit_range
from ppg2ecg.common.exports import mne_raw
from ppg2ecg.common.result import Result
from ppg2ecg.common.start_time import started_at, started_later_s
from ppg2ecg.corrections import Corrections
from ppg2ecg.errors import InputError
from ppg2ecg.notices import INFERRED_COLUMN, INFERRED_NOTICE
from ppg2ecg.samples import Signal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

EARLIER_S = 600.0
"""How much of the PPG before a cropped span is kept for aligning the clocks: a calibration."""


@dataclass(frozen=True, eq=False)
class OwnClock:
    """Marks an ECG that another device recorded, and that is not yet on the PPG's clock.

    Attributes:
        stamped_s: The time of the ECG's 0 s on the PPG's clock, if both files say when they began.
        earlier_ppg: The PPG just before the recording's span, which cropping cut off.
        source: The ECG's file, for messages.
    """

    stamped_s: float | None = None
    earlier_ppg: Signal | None = None
    source: str = ""

    def after_cropping(self, ppg: Signal, start_s: float) -> "OwnClock":
        """Remember what `ppg` holds before `start_s`."""
        cut = ppg.crop(start_s - EARLIER_S, start_s)
        if not len(cut):
            return self
        if self.earlier_ppg is not None and cut.start_s == ppg.start_s:
            before = self.earlier_ppg.crop(start_s - EARLIER_S)
            cut = replace(before, values=np.concatenate([before.values, cut.values]))
        return replace(self, earlier_ppg=cut)


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Result):
    """Simultaneous channels of one subject, each at its own rate.

    All times are seconds from the start of the input, also after `crop`.

    Attributes:
        ppg, ecg: The channels taken as PPG and ECG, where there are any.
        others: Further channels that were asked for, by name.
        name: A short name for tables and reports.
        source: The path that it was read from, for messages.
        subject: Who was recorded, where the file says so.
        artifacts: Spans of the "ppg" and the "ecg" in which no beat is believed, shape (n, 2):
            the publisher's, MNE's BAD annotations, and those of a file of corrections.
        labels: The publisher's peak times for "ppg" and "ecg".
        meta: Other facts from the file, such as "age", "weight", "sex" and "comments".
        ecg_clock: Set while the ECG is on a clock of its own, as after `with_ecg`. The ECG, its
            artifacts and its labels then have their own file's times, and are never cropped.
        clocks: The `ClockMap` by which `align` put the ECG on the PPG's clock.

    Examples:
        >>> ppg2ecg.simulate(20)
        <Recording | name: simulated, span: 0-20 s, PPG: PPG at 250 Hz, ECG: II at 250 Hz>
    """

    ppg: Signal | None = None
    ecg: Signal | None = None
    others: Mapping[str, Signal] = field(default_factory=dict)
    name: str = ""
    source: str = ""
    subject: str | None = None
    artifacts: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, Floats] = field(default_factory=dict)
    meta: Mapping[str, Any] = field(default_factory=dict)
    ecg_clock: OwnClock | None = None
    clocks: Any = None
    _beside: Sequence[Sequence[Signal]] | None = field(default=None, kw_only=True)
    """The fields of `io.choice.Beside`, where a file was read."""
    _corrections: Corrections = field(default_factory=Corrections, kw_only=True)

    @classmethod
    def from_arrays(
        cls,
        ppg: ArrayLike | None = None,
        ecg: ArrayLike | None = None,
        *,
        fs: float,
        ecg_fs: float | None = None,
        units: str = "",
        lead: str = "ECG",
        name: str = "",
    ) -> Self:
        """Wrap arrays that start together, on one clock. For two clocks see `with_ecg`.

        Args:
            ppg, ecg: The samples, with NaN for a gap.
            fs: The sampling rate in Hz.
            ecg_fs: The ECG's, if it has another.
            units, lead: Those of the ECG.
            name: A short name for tables and reports.

        Returns:
            A recording that starts at 0 s.

        Examples:
            >>> ppg2ecg.Recording.from_arrays(np.zeros(640), fs=64).duration_s
            10.0
        """
        ecg_fs = fs if ecg_fs is None else ecg_fs
        return cls(
            ppg=None if ppg is None else Signal(as_samples(ppg, "ppg"), fs, "PPG"),
            ecg=None if ecg is None else Signal(as_samples(ecg, "ecg"), ecg_fs, lead, units),
            name=name,
        )

    def with_ecg(self, ecg: "Recording | Signal") -> "Recording":
        """Add an ECG that another device recorded, on its own clock.

        `fit` and `evaluate` find the offset and the drift between the clocks, and `align` does
        so alone. If both recordings say when they began, that is taken as a hint.

        Args:
            ecg: The ECG, or a recording that holds it.

        Returns:
            A recording with both signals. Its times are those of the PPG.

        Examples:
            >>> both = ppg2ecg.simulate(60)
            >>> pair = ppg2ecg.Recording(ppg=both.ppg).with_ecg(both.ecg)
            >>> pair.crop(10, 20).ecg.duration_s  # whole until the clocks are aligned
            60.0
        """
        if not isinstance(ecg, Recording | Signal):
            raise InputError(
                f"ecg is a {type(ecg).__name__}, but must be a Recording or a Signal. Read a file "
                "with ppg2ecg.read, or wrap samples with ppg2ecg.Signal(samples, fs)."
            )
        other = ecg if isinstance(ecg, Recording) else Recording(ecg=ecg)
        files = [*self.meta.get("files", []), *other.meta.get("files", [])]
        return replace(
            self,
            ppg=self.require("ppg"),
            ecg=other.require("ecg"),
            artifacts=_with_ecg_of(self.artifacts, other.artifacts),
            labels=_with_ecg_of(self.labels, other.labels),
            meta={**self.meta, "files": files},
            ecg_clock=OwnClock(started_later_s(other.meta, self.meta), source=other.source),
            clocks=None,
        )

    @property
    def signals(self) -> list[Signal]:
        return [s for s in (self.ppg, self.ecg, *self.others.values()) if s is not None]

    @property
    def _on_clock(self) -> list[Signal]:
        return replace(self, ecg=None).signals if self.ecg_clock else self.signals

    @property
    def start_s(self) -> float:
        return min((s.start_s for s in self._on_clock), default=0.0)

    @property
    def end_s(self) -> float:
        return max((s.end_s for s in self._on_clock), default=0.0)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def artifact_spans(self) -> Floats:
        """The artifact spans of all channels, shape (n, 2)."""
        return np.concatenate([np.empty((0, 2)), *self.artifacts.values()])

    def require(self, kind: str) -> Signal:
        """Take the "ppg" or the "ecg" channel, or raise an `InputError` if there is none.

        Returns:
            The channel.

        Examples:
            >>> ppg2ecg.simulate(20).require("ecg").units
            'mV'
        """
        signal = {"ppg": self.ppg, "ecg": self.ecg}[kind]
        if signal is None:
            channels = self.meta.get("channels") or [s.name for s in self.signals]
            raise InputError(
                f"{self.source or self.name or 'The recording'} has no {kind.upper()} channel "
                f"(its channels: {', '.join(channels) or 'none'}). "
                f"If one of them is the {kind.upper()}, name it with --{kind}."
            )
        return signal

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> "Recording":
        """Keep the span `[start_s, end_s)`, in seconds from the start of the input.

        Returns:
            A recording that keeps its times. An ECG that is still on its own clock stays whole.

        Examples:
            >>> part = ppg2ecg.simulate(20).crop(5, 15)
            >>> part.start_s, part.duration_s
            (5.0, 10.0)
        """
        low = self.start_s if start_s is None else start_s
        high = self.end_s if end_s is None else end_s
        if not (low < high and low < self.end_s and high > self.start_s):
            raise InputError(
                f"The span {low:g}-{high:g} s holds nothing of "
                f"{self.source or self.name or 'the recording'}. "
                f"Choose a start and a later end within {self.start_s:g}-{self.end_s:g} s."
            )
        cropped = replace(
            self,
            ppg=None if self.ppg is None else self.ppg.crop(low, high),
            ecg=None if self.ecg is None else self.ecg.crop(low, high),
            others={name: s.crop(low, high) for name, s in self.others.items()},
            _beside=self._beside and [[s.crop(low, high) for s in x] for x in self._beside],
            **marks_within(self.artifacts, self.labels, low, high),
        )
        if self.ecg_clock is None:
            return cropped
        return replace(
            cropped,
            ecg=self.ecg,
            artifacts=_with_ecg_of(cropped.artifacts, self.artifacts),
            labels=_with_ecg_of(cropped.labels, self.labels),
            ecg_clock=self.ecg_clock.after_cropping(self.require("ppg"), low),
        )

    def split(self, fraction: float = 0.8) -> tuple["Recording", "Recording"]:
        """Cut in time, after `fraction` of the duration.

        Returns:
            The calibration part and the test part.

        Examples:
            >>> [part.duration_s for part in ppg2ecg.simulate(20).split(0.75)]
            [15.0, 5.0]
        """
        if not 0 < fraction < 1:
            raise InputError(f"fraction is {fraction!r}, but must lie between 0 and 1.")
        cut = self.start_s + fraction * self.duration_s
        return self.crop(None, cut), self.crop(cut, None)

    @property
    def _named(self) -> dict[str, Signal]:
        kinds = {"ppg": self.ppg, "ecg": self.ecg, **self.others}
        return {name: signal for name, signal in kinds.items() if signal is not None}

    @property
    def _notice(self) -> str:  # type: ignore[override]
        return INFERRED_NOTICE if self.meta.get("inferred") else ""

    def _facts(self) -> dict[str, str]:
        facts = {"name": self.name or "none", "span": f"{self.start_s:g}-{self.end_s:g} s"}
        for kind, signal in self._named.items():
            own = " on its own clock" if kind == "ecg" and self.ecg_clock else ""
            label = kind if kind in self.others else kind.upper()
            facts[label] = f"{signal.name or kind} at {signal.fs:g} Hz{own}"
        return facts | ({"clocks": self.clocks.describe()} if self.clocks else {})

    def _draw(self, ax: "Axes") -> None:
        labels = []
        for row, (kind, signal) in enumerate(self._named.items()):
            times, values = envelope(signal.values, signal.fs)
            ax.plot(signal.start_s + times, unit_range(values) - row, linewidth=0.8)
            own = "\n(own clock)" if kind == "ecg" and self.ecg_clock else ""
            labels.append(f"{signal.name or kind}{own}")
        ax.set_yticks(-np.arange(len(labels)), labels)
        ax.set(xlabel="Time (s)", ylim=(0.2 - max(len(labels), 1), 0.8))

    def _on_one_grid(self) -> tuple[float, dict[str, Floats]]:
        """The highest rate, and each channel at that rate from `start_s` on."""
        if self.ecg_clock is not None:
            raise InputError(
                "The ECG is still on its own clock, so its samples have no place beside the "
                "PPG's. Use ppg2ecg.align(recording), or take recording.ppg or recording.ecg."
            )
        fs = max((signal.fs for signal in self.signals), default=1.0)
        times = self.start_s + np.arange(round(self.duration_s * fs)) / fs
        return fs, {
            name: interpolated(signal.values, (times - signal.start_s) * signal.fs)
            for name, signal in self._named.items()
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the channels as one table. Slower ones are interpolated to the highest rate.

        Returns:
            A row a sample: `time_s`, `ppg`, `ecg`, and the other channels under their names.

        Examples:
            >>> list(ppg2ecg.simulate(20).to_dataframe())
            ['time_s', 'ppg', 'ecg']
        """
        import pandas as pd

        fs, columns = self._on_one_grid()
        times = self.start_s + np.arange(round(self.duration_s * fs)) / fs
        marker = {INFERRED_COLUMN: 1} if self._notice else {}
        return pd.DataFrame({"time_s": times, **columns, **marker})

    def to_mne(self) -> Any:
        """Return the channels as an MNE Raw at the highest of their rates. It needs `mne`.

        Returns:
            A Raw with the ECG in volts, where its units are known. A gap is zero, under a
            "BAD_gap" annotation, and the publisher's artifacts are under "BAD_artifact".

        Examples:
            >>> ppg2ecg.simulate(20).to_mne().get_channel_types()
            ['ecg', 'misc']
        """
        fs, columns = self._on_one_grid()
        if not columns:
            raise InputError("The recording has no channel to convert. Read one first.")
        ecg = {"ECG": columns.pop("ecg")} if self.ecg is not None else {}
        others = {"PPG" if name == "ppg" else name: values for name, values in columns.items()}
        spans = [(start, end, "BAD_artifact") for start, end in self.artifact_spans]
        for values in (*ecg.values(), *others.values()):
            gaps = self.start_s + runs(np.isnan(values)) / fs
            spans += [(start, end, "BAD_gap") for start, end in gaps]
        units = "" if self.ecg is None else self.ecg.units
        return mne_raw(
            ecg, others, fs, units, self.start_s, spans, self._notice, started_at(self.meta)
        )


def marks_within(
    artifacts: Mapping[str, Floats], labels: Mapping[str, Floats], low: float, high: float
) -> dict[str, Any]:
    """The fields `artifacts` and `labels`, cut to a span."""
    spans = {k: x[(x[:, 1] > low) & (x[:, 0] < high)].clip(low, high) for k, x in artifacts.items()}
    times = {kind: x[(x >= low) & (x < high)] for kind, x in labels.items()}
    return {"artifacts": spans, "labels": times}


def _with_ecg_of(marks: Mapping[str, Floats], other: Mapping[str, Floats]) -> dict[str, Floats]:
    kept = {kind: times for kind, times in marks.items() if kind not in ECG_MARKS}
    return kept | {kind: times for kind, times in other.items() if kind in ECG_MARKS}


ECG_MARKS = ("ecg", "premature")
"""The keys of `Recording.labels` and `Recording.artifacts` that are timed by the ECG's clock."""
