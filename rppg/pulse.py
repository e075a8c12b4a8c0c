"""A video's pulse, with its rate, beats and variability, and whether to believe them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording, Signal
from ppg2ecg.signal.prv.measures import Prv, measure_prv
from ppg2ecg.signal.rate.tracker import RateTrack
from rppg.methods.table import Extraction
from rppg.traces import FINGERTIP, ColorTraces
from rppg.vitals.beats import find_beats, has_rate
from rppg.vitals.rates import JudgedRate

if TYPE_CHECKING:
    from ppg2ecg.cycles.segments import Cycles
    from ppg2ecg.models.model import Model
    from ppg2ecg.reconstruction import Reconstruction

TRANSFER_NOTICE = (
    "A finger model's delay and pulse shape do not carry over to the face: unless the model was "
    "fitted on this person's face pulse, the R peaks are shifted and the waves are not theirs."
)

_LEAST_FOUND = 0.5  # The share of windows that must have a rate.
_NAMED_SHARE = 0.15  # Of the declined windows, for a reason to be named in the verdict.
_CYCLE_POINTS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Pulse(Recording):
    """What `extract` gives: a `Recording` whose PPG rises with blood volume, NaN without a face.

    Attributes:
        rate: The rate in sliding windows. Windows without a pulse have NaN.
        beats: Those of quality 0.5 and above are clean enough to time.
        doubts: Why it is unreliable. Empty if it is reliable.
        traces: The colours that it came from.
        weights: The share of each of their patches in it.
        settings: The method, region, estimator and detector, and what `auto` chose.
    """

    ppg: Signal
    rate: RateTrack
    beats: Beats
    doubts: tuple[str, ...]
    traces: ColorTraces
    weights: Floats
    settings: dict[str, str]

    @property
    def reliable(self) -> bool:
        return not self.doubts

    @property
    def rate_bpm(self) -> float | None:
        """The mean rate of the windows, or None if the pulse is unreliable."""
        return float(np.nanmean(self.rate.rate_bpm)) if self.reliable else None

    @cached_property
    def prv(self) -> Prv:
        return measure_prv(self.beats, min_quality=GOOD_QUALITY if self.reliable else np.inf)

    @property
    def verdict(self) -> str:
        """In plain words, what can be believed."""
        if not self.reliable:
            return f"Unreliable, so no rate is given: {'; '.join(self.doubts)}."
        rate = f"Reliable: the pulse rate is {self.rate_bpm:.0f} bpm on average."
        if self.prv.rmssd_ms is None:
            return f"{rate} Variability is not given ({self.prv.reasons['rmssd_ms']})."
        return f"{rate} Single beats are clean enough to time."

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> Recording:
        """Keep a span of the waveform alone: the rate and the verdict are the whole's."""
        return Recording(self.ppg, name=self.name, source=self.source).crop(start_s, end_s)

    def cycles(self, length: int = _CYCLE_POINTS, *, min_quality: float = GOOD_QUALITY) -> "Cycles":
        """The cycles from onset to onset, each at one length, zero mean and unit variance."""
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

    def reconstruct(self, model: "Model") -> "Reconstruction":
        """Infer the ECG where there is a pulse. A finger's model does not fit the face's pulse."""
        if not self.reliable:
            raise InputError(f"No ECG is inferred from an unreliable pulse: {self.doubts[0]}.")
        values = np.where(has_rate(self.rate, self.ppg.times), self.ppg.values, np.nan)
        return model.reconstruct(replace(self.ppg, values=values))

    def summary(self) -> dict[str, Any]:
        """The rate, the verdict, the variability and the settings, ready for JSON."""
        return {
            "source": self.source,
            "rate_bpm": self.rate_bpm,
            "reliable": self.reliable,
            "verdict": self.verdict,
            **self.prv.summary(),
            **self.settings,
            "frames": len(self.traces),
            "fs": self.ppg.fs,
            "start_s": self.ppg.start_s,
            "duration_s": self.ppg.duration_s,
            "gaps_s": self.ppg.gaps.tolist(),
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
    rate, site = judged.track, FINGERTIP if traces.is_fingertip else "skin"
    return Pulse(
        ppg=waveform.ppg,
        name=traces.source,
        source=traces.source,
        rate=rate,
        beats=find_beats(waveform.ppg, rate, settings["detector"]),
        doubts=_doubts(judged),
        traces=traces,
        weights=waveform.weights,
        settings={"site": site, "region": traces.region, **settings, "choice": waveform.choice},
    )
