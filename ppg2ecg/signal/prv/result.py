"""The variability of a series of beats, as a whole or window by window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.result import Reported
from ppg2ecg.errors import InputError
from ppg2ecg.notices import INFERRED_COLUMN, INFERRED_NOTICE
from ppg2ecg.signal.moving import lagged
from ppg2ecg.signal.prv import intervals, linear, nonlinear, normal, trust

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

LABELS = linear.LABELS | nonlinear.LABELS
SHORTEST_WINDOW_S = 10.0
_COUNTS = (
    *("n_miscounted", "n_premature", "share_corrected", "share_irregular", "share_used"),
    *("rmssd_low_ms", "rmssd_high_ms"),
)


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What was measured, and how.

    Attributes:
        signal: "ppg", "ecg", or "beats" where only their times were given.
        detector: The detector's name. Empty where the beats were given.
        span_s: The start and the end of the signal, or the first and the last beat.
        normal: Whether only the intervals between two normal beats count.
        withheld: Why only the mean rate may be given, or "".
        corrections: What a person changed, in words.
        record: The recording or the open record, for the report's viewer.
    """

    beats: Beats
    signal: str
    span_s: tuple[float, float]
    name: str = ""
    detector: str = ""
    min_quality: float = GOOD_QUALITY
    nonlinear: bool = True
    normal: bool = True
    withheld: str = ""
    corrections: str = ""
    record: Any = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Prv(Reported):
    """Pulse or heart rate variability. Each measure is a number, or None with one of `reasons`.

    Attributes:
        mean_rate_bpm: 60,000 over the mean interval in ms.
        sdnn_ms: The standard deviation of the intervals.
        rmssd_ms: The root mean square of their successive differences.
        pnn50: Successive differences over 50 ms, in per cent.
        sd1_ms, sd2_ms: The spread across and along the diagonal of the Poincare plot.
        lf_ms2, hf_ms2, lf_hf: The intervals' power in 0.04-0.15 and 0.15-0.4 Hz, and their ratio.
        fiducial: The point that times a beat: "upstroke", "peak" or "onset".
        timing_noise_ms: The estimated standard deviation of the error in a pulse's time. None for
            R peaks and for plain times.
        rmssd_low_ms, rmssd_high_ms: A range for the heart's RMSSD, which a pulse's overstates.
        n_miscounted: How many intervals were left out for a lost or a false beat.
        n_premature: How many beats were premature.
        share_corrected: The share of the clean intervals, from 0 to 1, left out for either.
        share_irregular: The share of the beats in an irregular rhythm, where all intervals count.
        time_s, intervals_ms: Each beat, and the interval that ends at it; NaN where not used.
        frequency_hz, power_ms2_hz: The intervals' spectrum. Empty if there is none.
        hrv: The same measures from the record's ECG, if they were asked for.

    Examples:
        >>> prv = ppg2ecg.measure_prv(ppg2ecg.simulate(60).ppg)
        >>> prv.fiducial, prv.lf_hf, prv.reasons["lf_hf"][:9]
        ('upstroke', None, 'too short')
    """

    mean_rate_bpm: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None
    fiducial: str = "peak"
    timing_noise_ms: float | None = None
    rmssd_low_ms: float | None = None
    rmssd_high_ms: float | None = None
    n_miscounted: int = 0
    n_premature: int = 0
    share_corrected: float = 0.0
    share_irregular: float = 0.0
    reasons: Mapping[str, str]
    time_s: Floats
    intervals_ms: Floats
    frequency_hz: Floats
    power_ms2_hz: Floats
    hrv: "Prv | None" = None
    _basis: Basis = field(
        default_factory=lambda: Basis(
            beats=Beats(np.empty(0), np.empty(0), np.empty(0, np.bool_)),
            signal="beats",
            span_s=(0.0, 0.0),
        )
    )

    _page = "ppg2ecg.pages.variability:prv_document"

    @property
    def n_intervals(self) -> int:
        """How many intervals were used."""
        return int(np.isfinite(self.intervals_ms).sum())

    @property
    def well_timed(self) -> bool:
        """Whether enough beats are clean, and timed finely enough, to give RMSSD."""
        return self.rmssd_ms is not None

    @property
    def share_used(self) -> float:
        """The share of the time, from 0 to 1, that the intervals used cover."""
        start_s, end_s = self._basis.span_s
        return float(min(np.nansum(self.intervals_ms) / 1000 / max(end_s - start_s, 1e-9), 1.0))

    @property
    def verdict(self) -> str:
        """In plain words: the main figures, what they rest on, and how far to trust each."""
        return " ".join(self._verdict())

    @cached_property
    def nonlinear(self) -> dict[str, Any]:
        """`sample_entropy`, `approximate_entropy`, `dfa_alpha1` and `dfa_alpha2`, and `reasons`.

        They are computed on first use. DFA is detrended fluctuation analysis.
        """
        values: dict[str, float] = {}
        reasons = dict.fromkeys(nonlinear.LABELS, self.reasons.get("rmssd_ms", "not asked for"))
        if self.well_timed and self._basis.nonlinear:
            values, reasons = nonlinear.nonlinear_measures(self.intervals_ms)
        return {name: values.get(name) for name in nonlinear.LABELS} | {"reasons": reasons}

    def _verdict(self) -> list[str]:
        values = {name: getattr(self, name) for name in (*linear.MEASURES, *_COUNTS)}
        return trust.verdict(values, self._basis.signal == "ppg")

    def _values(self) -> dict[str, float | None]:
        values = {name: getattr(self, name) for name in linear.MEASURES}
        wanted = nonlinear.LABELS if self._basis.nonlinear else ()
        return values | {name: self.nonlinear[name] for name in wanted}

    def _why(self) -> list[str]:
        """Each different reason for a measure that is missing."""
        more = self.nonlinear["reasons"].values() if self._basis.nonlinear else ()
        return list(dict.fromkeys([*self.reasons.values(), *more]))

    def _basis_in_words(self) -> str:
        words = f"From {self.n_intervals} clean intervals among {len(self.time_s)} beats"
        if self.timing_noise_ms is not None:
            words += f", each timed by its {self.fiducial} to about {self.timing_noise_ms:.1f} ms"
        early = "whose intervals were left out" if self._basis.normal else "which count"
        more = [
            f"Premature beats, {early}: {self.n_premature}." * bool(self.n_premature),
            f"Intervals left out for a lost or false beat: {self.n_miscounted}."
            * bool(self.n_miscounted),
            self._basis.corrections,
        ]
        return " ".join([f"{words}.", *filter(None, more)])

    def shown(self) -> dict[str, str]:
        """Word the time, Poincare and frequency measures for a table.

        Returns:
            Each one's value with two decimals, or "not given".

        Examples:
            >>> ppg2ecg.measure_prv(np.arange(30.0)).shown()["mean_rate_bpm"]
            '60.00'
        """
        return {name: worded(getattr(self, name)) for name in linear.MEASURES}

    def summary(self) -> dict[str, Any]:
        """Gather the measures, what they rest on, and the reasons for any None.

        Returns:
            What `ppg2ecg prv --json` prints, in the units that the keys name.

        Examples:
            >>> ppg2ecg.measure_prv(np.arange(30.0)).summary()["n_intervals"]
            29
        """
        return {name: getattr(self, name) for name in linear.MEASURES} | {
            "signal": self._basis.signal,
            "fiducial": self.fiducial,
            **self._counts(),
            "intervals": "normal" if self._basis.normal else "all",
            "verdict": self.verdict,
            "reasons": dict(self.reasons),
            **({"nonlinear": self.nonlinear} if self._basis.nonlinear else {}),
            **({"corrections": self._basis.corrections} if self._basis.corrections else {}),
            **({"hrv": self.hrv.summary()} if self.hrv else {}),
            **({"notice": self._notice} if self._notice else {}),
        }

    def _counts(self) -> dict[str, Any]:
        return {
            "timing_noise_ms": self.timing_noise_ms,
            "n_beats": len(self.time_s),
            "n_intervals": self.n_intervals,
            **{name: getattr(self, name) for name in _COUNTS},
        }

    def to_dataframe(self, window_s: float | None = None) -> "pd.DataFrame":
        """Tabulate the measures of the whole, or of consecutive windows.

        Args:
            window_s: The length of a window in seconds; 300 is the convention. A remainder of
                under half a window gets no row.

        Returns:
            A row a window: `start_s`, `end_s`, the measures (NaN where not given), what they rest
            on, and `reasons`. The ECG's measures, if there are any, begin with `hrv_`.

        Examples:
            >>> table = ppg2ecg.measure_prv(ppg2ecg.simulate(120).ppg).to_dataframe(window_s=40)
            >>> table["start_s"].tolist(), bool(table["rmssd_ms"].notna().all())
            ([0.0, 40.0, 80.0], True)
        """
        import pandas as pd

        rows = []
        for start_s, end_s in windows(self._basis.span_s, window_s):
            own, hrv = (
                x._during(start_s, end_s) if x and window_s else x for x in (self, self.hrv)
            )
            assert own is not None
            row = {"start_s": start_s, "end_s": end_s, **own._values(), **own._counts()}
            row |= {f"hrv_{name}": x for name, x in hrv._values().items()} if hrv else {}
            row = {name: np.nan if x is None else x for name, x in row.items()}
            marks = {INFERRED_COLUMN: 1} if self._notice else {}
            rows.append(row | {"reasons": "; ".join(own._why())} | marks)
        return pd.DataFrame(rows)

    def _during(self, start_s: float, end_s: float) -> "Prv":
        beats = self._basis.beats
        part = beats[slice(*np.searchsorted(beats.time_s, [start_s, end_s + 1e-9]))]
        return self._anew(beats=part, span_s=(start_s, end_s))

    def _anew(self, **changed: Any) -> "Prv":
        return measured(replace(self._basis, **changed), self.fiducial)

    @property
    def _notice(self) -> str:  # type: ignore[override]
        inferred = self._basis.beats.inferred or (self.hrv and self.hrv._notice)
        return INFERRED_NOTICE if inferred else ""

    def _facts(self) -> dict[str, str]:
        facts = {LABELS[name]: text for name, text in self.shown().items()}
        facts["Intervals used"] = str(self.n_intervals)
        if self.timing_noise_ms is not None:
            facts["Timing noise (ms)"] = f"{self.timing_noise_ms:.1f}"
        if self.reasons:
            facts["Not given"] = "; ".join(dict.fromkeys(self.reasons.values()))
        return facts

    def _draw(self, ax: "Axes") -> None:
        ax.plot(self.time_s, self.intervals_ms, ".-", linewidth=0.6, markersize=3, label="PPG")
        if self.hrv:
            ax.plot(self.hrv.time_s, self.hrv.intervals_ms, linewidth=0.6, label="ECG")
            ax.legend()
        ax.set(xlabel="Time (s)", ylabel="Interval (ms)")


def worded(value: float | None) -> str:
    return "not given" if value is None else f"{value:.2f}"


def windows(span_s: tuple[float, float], window_s: float | None) -> list[tuple[float, float]]:
    """Cut a span into windows, with a shorter last one if that is at least half as long."""
    if window_s is None:
        return [span_s]
    if not (
        isinstance(window_s, int | float | np.number) and SHORTEST_WINDOW_S <= window_s < np.inf
    ):
        raise InputError(
            f"The window is {window_s!r} s, but must be {SHORTEST_WINDOW_S:g} s or more."
        )
    start_s, end_s = span_s
    count = max(math.floor((end_s - start_s) / window_s + 0.5), 1)
    return [
        (start_s + k * window_s, min(start_s + (k + 1) * window_s, end_s)) for k in range(count)
    ]


def measured(basis: Basis, fiducial: str | None) -> Prv:
    """Measure some beats, timed by the given point or else by their steadiest."""
    clean_s, miscounted = intervals.counted_intervals(basis.beats, basis.min_quality)
    basis = replace(basis, beats=normal.labelled(basis.beats, clean_s))
    premature, irregular = (
        np.asarray(basis.beats.label) == "premature",
        np.asarray(basis.beats.irregular),
    )
    ectopic = (premature | lagged(premature, 1, False)) & basis.normal
    if basis.normal:
        miscounted |= normal.strays(clean_s) & ~ectopic & ~irregular
        clean_s = np.where(miscounted, np.nan, clean_s)
    counted = np.isfinite(clean_s) & ~ectopic
    fiducial = fiducial or intervals.steadiest(basis.beats, counted)
    timed = intervals.timed_by(basis.beats, fiducial)
    intervals_ms = np.where(counted & (timed.intervals_s > 0), 1000 * timed.intervals_s, np.nan)
    noise_ms = intervals.timing_noise_ms(basis.beats, counted, fiducial)
    n_found = int(np.isfinite(timed.intervals_s).sum())
    good_ms = 1000 * intervals.usable_intervals_s(replace(timed, clarity=None), basis.min_quality)
    good_ms = np.where(miscounted, np.nan, np.fmax(good_ms, intervals_ms))
    found = linear.linear_measures(timed.time_s, intervals_ms, good_ms, n_found, noise_ms)
    values: dict[str, Any] = found.values
    reasons, why = found.reasons, basis.withheld
    if "rmssd_ms" in reasons and 2 * ectopic.sum() > np.isfinite(clean_s).sum() > 0:
        why = "most intervals touch a premature beat, so too few are normal-to-normal"
    if why:
        reasons = reasons | dict.fromkeys(linear.MEASURES[1:], why)
        values = {name: x for name, x in values.items() if name not in reasons}
    if "rmssd_ms" in values:
        bounds = trust.rmssd_range(values["rmssd_ms"], noise_ms, counted.sum() / n_found)
        values |= dict(zip(("rmssd_low_ms", "rmssd_high_ms"), bounds, strict=True))
    n_clean = np.isfinite(clean_s).sum() + miscounted.sum()
    return Prv(
        **values,
        fiducial=fiducial,
        timing_noise_ms=noise_ms,
        n_miscounted=int(miscounted.sum()),
        n_premature=int(premature.sum()),
        share_corrected=float((n_clean - counted.sum()) / max(n_clean, 1)),
        share_irregular=float(np.sum(irregular) / max(len(timed), 1)),
        reasons=reasons,
        time_s=timed.time_s,
        intervals_ms=intervals_ms,
        frequency_hz=found.frequency_hz,
        power_ms2_hz=found.power_ms2_hz,
        _basis=basis,
    )
