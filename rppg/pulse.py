"""A video's pulse, with its rate, beats and variability, and whether to believe them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats, runs
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Reported
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.prv.measures import Prv, measure_prv
from ppg2ecg.signal.rate.tracker import RateTrack
from rppg.methods.table import Extraction
from rppg.traces import FINGERTIP, ColorTraces, Face
from rppg.vitals.beats import find_beats, has_rate
from rppg.vitals.rates import JudgedRate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppg2ecg.cycles.segments import Cycles
    from ppg2ecg.models.model import Model
    from ppg2ecg.reconstruction import Reconstruction

_LEAST_FOUND = 0.5  # The share of windows that must have a rate.
_NAMED_SHARE = 0.15  # Of the declined windows, for a reason to be named in the verdict.
_LEAST_TIMING_FPS = 12.0  # At 10, the RMSSD of a clean fingertip comes out 12-29 ms too high.
_CYCLE_POINTS = 100
_SKIN = "skin"
_FOR_TIMING = {
    _SKIN: "For that, film a fingertip on the lens, or a still face in bright, steady light with "
    "little or no compression, for a minute at 30 frames a second or more.",
    FINGERTIP: "For that, rest the hand, press lightly with the lamp on, and film for a minute at "
    "30 frames a second or more.",
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Pulse(Reported, Recording):
    """What `extract` gives: a `Recording` whose PPG rises with blood volume, NaN without skin.

    Its `artifacts` are the spans in which there is skin, but no pulse to believe.

    Attributes:
        rate: The rate in sliding windows. Windows without a pulse have NaN.
        beats: Those of quality 0.5 and above look like heartbeats.
        doubts: Why it is unreliable. Empty if it is reliable.
        traces: The colours that it came from.
        weights: The share of each of their patches in it.
        settings: The site, region, method, estimator and detector, and what `auto` chose.
        lamp_bpm: The rate at which a lamp seems to flicker, or None if there is none.

    Examples:
        >>> rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(12)))
        <Pulse | rate: 7... bpm, site: fingertip, span: 0-12 s, windows with a rate: 3 of 3>
    """

    _page = "rppg.pages.report:pulse_report"

    ppg: Signal
    rate: RateTrack
    beats: Beats
    doubts: tuple[str, ...]
    traces: ColorTraces
    weights: Floats
    settings: dict[str, str]
    lamp_bpm: float | None = None

    def _facts(self) -> dict[str, str]:
        found = np.isfinite(self.rate.rate_bpm)
        return {
            "rate": f"{self.rate_bpm:.0f} bpm" if self.reliable else "unreliable",
            "site": self.settings.get("site", _SKIN),
            "span": f"{round(self.start_s, 1):g}-{round(self.end_s, 1):g} s",
            "windows with a rate": f"{found.sum()} of {len(found)}",
            "verdict": self.verdict,
        }

    def _draw(self, ax: "Axes") -> None:
        times, values, found = self.ppg.times, self.ppg.values, self._usable
        for shown, colour, label in ((found, "C0", "Pulse"), (~found, "0.65", "No reliable pulse")):
            if (shown & np.isfinite(values)).any():
                ax.plot(times, np.where(shown, values, np.nan), color=colour, lw=0.8, label=label)
        clean = self.beats.time_s[(self.beats.quality >= GOOD_QUALITY) & self.reliable]
        ax.plot(clean, np.interp(clean, times, values), ".", color="C1", label="Clean beat")
        ax.set(xlabel="Time (s)", ylabel="Pulse (standard deviations)")
        ax.legend(loc="upper right", ncols=3)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a sample, as in pulse.csv: `time_s`, `ppg` and `usable`.

        `usable` is 1 where there is a pulse to believe, and 0 throughout an unreliable one.

        Examples:
            >>> list(rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(12))).to_dataframe())
            ['time_s', 'ppg', 'usable']
        """
        import pandas as pd

        usable = self._usable.astype(np.int64)
        return pd.DataFrame({"time_s": self.ppg.times, "ppg": self.ppg.values, "usable": usable})

    @cached_property
    def _usable(self) -> Bools:
        return has_rate(self.rate, self.ppg.times) & np.isfinite(self.ppg.values) & self.reliable

    @property
    def coverage(self) -> float:
        """The share of the video that has a pulse to believe, from 0 to 1."""
        return float(self._usable.mean())

    @property
    def reliable(self) -> bool:
        """Whether there is a pulse to believe. If not, `doubts` says why."""
        return not self.doubts

    @property
    def rate_bpm(self) -> float | None:
        """The mean rate of the windows in bpm, or None if the pulse is unreliable."""
        return float(np.nanmean(self.rate.rate_bpm)) if self.reliable else None

    @cached_property
    def prv(self) -> Prv:
        """The variability, as `ppg2ecg.measure_prv` gives or withholds it for any PPG.

        The guided detector's beats are smoothed, which would hide their noise from that rule and
        lower the variability. So the beats are measured as they were before, unless even the
        smoothed ones give nothing.
        """
        least = GOOD_QUALITY if self.reliable else np.inf
        prv = measure_prv(self.beats, min_quality=least)
        if self.settings.get("detector") == "guided" and prv.mean_rate_bpm is not None:
            prv = measure_prv(find_beats(self.ppg, self.rate, "upstroke"), min_quality=least)
        too_few = np.median(np.diff(self.traces.time_s)) >= 1 / _LEAST_TIMING_FPS
        why = f"under {_LEAST_TIMING_FPS:g} frames a second, a beat cannot be timed"
        return prv._anew(span_s=(self.start_s, self.end_s), withheld=why if too_few else "")

    @property
    def verdict(self) -> str:
        """In plain words, what can be believed."""
        if not self.reliable:
            return f"Unreliable, so no rate is given: {'; '.join(self.doubts)}."
        rate = (
            f"Reliable: the pulse rate is {self.rate_bpm:.0f} bpm on average, over "
            f"{self.coverage:.0%} of the video."
        )
        if not self.prv.well_timed:
            advice = _FOR_TIMING[self.settings.get("site", _SKIN)]
            return f"{rate} Variability is not given ({self.prv.reasons['rmssd_ms']}). {advice}"
        return f"{rate} Single beats are clean enough to time."

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> Recording:
        """Keep the span `[start_s, end_s)`, in seconds from the start of the input.

        Returns:
            A plain `Recording`, since the rate and the verdict are the whole's.

        Examples:
            >>> rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(12))).crop(2, 7).duration_s
            5.0
        """
        plain = Recording(**{field.name: getattr(self, field.name) for field in fields(Recording)})
        return plain.crop(start_s, end_s)

    def cycles(self, length: int = _CYCLE_POINTS, *, min_quality: float = GOOD_QUALITY) -> "Cycles":
        """Cut the pulse into cycles from onset to onset.

        Args:
            length: The number of points that each cycle is scaled to.
            min_quality: The least quality of the beats at its two ends, from 0 to 1.

        Returns:
            The cycles, each with zero mean and unit variance, and their times in seconds.

        Examples:
            >>> rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(12))).cycles(50).ppg.shape[1]
            50
        """
        from ppg2ecg.cycles.segments import pulse_cycles

        ppg, beats = self.ppg, self.beats
        wanted = replace(beats, quality=np.where(beats.quality >= min_quality, 1.0, 0.0)).shifted(
            -ppg.start_s
        )
        cycles = pulse_cycles(ppg.values, ppg.fs, pulses=wanted, length=length, cutoff_hz=None)
        assert wanted.onset_s is not None
        first = np.searchsorted(wanted.onset_s, cycles.start_s).clip(max=len(beats) - 2)
        return replace(
            cycles,
            start_s=cycles.start_s + ppg.start_s,
            end_s=cycles.end_s + ppg.start_s,
            quality=np.minimum(beats.quality[first], beats.quality[first + 1]),
        )

    def reconstruct(self, model: "Model | PathLike") -> "Reconstruction":
        """Infer the ECG where there is a pulse. It is for research, not for diagnosis.

        Args:
            model: A model, its file or "generic". Only one that was fitted on this person's video
                puts the R peaks at the right times.

        Returns:
            The inferred ECG, in the units of the model's.

        Examples:
            >>> pulse = rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(20)))
            >>> len(pulse.reconstruct("generic").r_peaks) > 18
            True
        """
        from ppg2ecg.models.model import as_model

        if not self.reliable:
            raise InputError(f"No ECG is inferred from an unreliable pulse: {self.doubts[0]}.")
        values = np.where(self._usable, self.ppg.values, np.nan)
        return as_model(model, "model").reconstruct(replace(self.ppg, values=values))

    def summary(self) -> dict[str, Any]:
        """Return the rate in bpm, the verdict, the variability and the settings, ready for JSON.

        Examples:
            >>> rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(12))).summary()["reliable"]
            True
        """
        return {
            "source": self.source,
            "rate_bpm": self.rate_bpm,
            "reliable": self.reliable,
            "verdict": self.verdict,
            "coverage": self.coverage,
            "lamp_bpm": self.lamp_bpm,
            **self.prv.summary(),
            "n_beats": len(self.beats),
            **self.settings,
            "frames": len(self.traces),
            "fs": self.ppg.fs,
            "start_s": self.ppg.start_s,
            "duration_s": self.ppg.duration_s,
            "gaps_s": self.ppg.gaps.tolist(),
            "faces": [
                {"measured": face.measured, "box": list(face.box), "spans_s": face.spans_s.tolist()}
                for face in self.traces.faces
            ],
        }


def _doubts(judged: JudgedRate) -> tuple[str, ...]:
    rate = judged.track
    seen, found = np.isfinite(rate.candidate_bpm), np.isfinite(rate.rate_bpm)
    if not seen.any():
        return ("the picture does not change, or the skin is never in view for a whole window",)
    if found.sum() < _LEAST_FOUND * seen.sum():
        reasons = judged.doubted.copy()
        noisy = seen.sum() - found.sum() - reasons.total()
        count = f"{found.sum()} of {seen.sum()} windows"
        reasons[f"a pulse stands out from the noise in {count}"] = noisy
        return tuple(why for why, n in reasons.most_common() if n >= _NAMED_SHARE * reasons.total())
    return ()


def pulse_of(
    traces: ColorTraces, waveform: Extraction, judged: JudgedRate, settings: dict[str, str]
) -> Pulse:
    rate, site = judged.track, FINGERTIP if traces.is_fingertip else _SKIN
    pulse = Pulse(
        ppg=waveform.ppg,
        name=traces.source,
        source=traces.source,
        rate=rate,
        beats=find_beats(waveform.ppg, rate, settings["detector"]),
        doubts=_doubts(judged),
        traces=traces,
        weights=waveform.weights,
        settings={"site": site, "region": traces.region, **settings, "choice": waveform.choice},
        lamp_bpm=waveform.lamps[0][2] if waveform.lamps else None,
    )
    declined = runs(np.isfinite(pulse.ppg.values) & ~pulse._usable)
    spans_s = pulse.ppg.start_s + declined / pulse.ppg.fs
    return replace(pulse, artifacts={"ppg": spans_s} if len(spans_s) else {})


_LEAST_COVERED = 0.75  # Of the video. The mean rate of less does not stand for the whole.
_MOST_NAMED = 4  # Faces.


def _about_faces(faces: Sequence[Face]) -> Iterator[str]:
    own = next((face for face in faces if face.measured), None)
    for number, face in enumerate(faces[:_MOST_NAMED], start=1):
        if own is None or face is own:
            continue
        starts, ends = face.spans_s.T
        together = (starts < own.spans_s[:, 1:]) & (ends > own.spans_s[:, :1])
        what = "A second face is in view" if together.any() else "There is a change of person"
        yield (
            f"{what}. Only the face {own} was measured. For the one {face}, give --face {number}."
        )


def cautions(pulse: Pulse) -> Iterator[str]:
    """What a user must be told beside the verdict, since it changes what the numbers are about."""
    yield from _about_faces(pulse.traces.faces)
    if pulse.reliable and pulse.coverage < _LEAST_COVERED:
        yield (
            f"The rate covers only {pulse.coverage * pulse.duration_s:.0f} s of "
            f"{pulse.duration_s:.0f} s, a share of {pulse.coverage:.0%}. In the rest the skin is "
            "out of view, the picture is frozen or no pulse is clear."
        )
