"""Everything that is known about one video: its pulse, its scores and its inferred ECG."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.interpolate import CubicSpline

from ppg2ecg._util.arrays import runs
from ppg2ecg.errors import InputError, SignalWarning, warn
from ppg2ecg.recording import INFERRED_NOTICE, Recording
from rppg.evaluation.scoring import Score, score
from rppg.pulse import TRANSFER_NOTICE, Pulse

if TYPE_CHECKING:
    from ppg2ecg.models.model import Model
    from ppg2ecg.reconstruction import Reconstruction


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Collect our warnings for the report, and still show them."""
    kept: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if issubclass(category, SignalWarning):
                kept.append(str(message))
            show(message, category, *rest)

        warnings.showwarning = keep  # type: ignore[assignment]
        yield kept


def pair(pulse: Pulse, reference: Recording) -> Recording:
    """The pulse at the samples of a simultaneous ECG, as a recording that `fit` takes."""
    ecg = reference.require("ecg").crop(pulse.start_s, pulse.end_s)
    times, own, values = ecg.times, pulse.ppg.times, np.full(len(ecg), np.nan)
    for first, stop in runs(np.isfinite(pulse.ppg.values)):
        inside = slice(*np.searchsorted(times, own[[first, stop - 1]]))
        values[inside] = CubicSpline(own[first:stop], pulse.ppg.values[first:stop])(times[inside])
    ppg = replace(pulse.ppg, values=values, fs=ecg.fs, start_s=ecg.start_s)
    return Recording(ppg, ecg, name="paired", subject=reference.subject)


@dataclass(frozen=True, eq=False)
class Results:
    """With a `model`, either `ecg` is there or `declined` says why not."""

    pulse: Pulse
    score: Score | None = None
    paired: Recording | None = None
    model: "Model | None" = None
    ecg: "Reconstruction | None" = None
    declined: str = ""
    warnings: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        pulse: Pulse,
        reference: Recording | None = None,
        model: "Model | None" = None,
        warnings: Sequence[str] = (),
    ) -> Self:
        scored = paired = ecg = None
        declined = ""
        if reference is not None:
            scored = score(pulse, reference)
            if reference.ecg is not None and not reference.meta.get("inferred"):
                paired = pair(pulse, reference)
        if model is not None:
            try:
                ecg = pulse.reconstruct(model)
            except InputError as error:
                declined = str(error)
                warn(f"ecg.csv is left empty. {declined}")
        return cls(pulse, scored, paired, model, ecg, declined, warnings)

    @property
    def notices(self) -> list[str]:
        return [] if self.model is None else [INFERRED_NOTICE, TRANSFER_NOTICE]

    def summary(self) -> dict[str, Any]:
        summary = self.pulse.summary() | {"warnings": list(self.warnings)}
        if self.score is not None:
            summary["reference"] = self.score.metrics
        if self.model is not None:
            summary["ecg"] = {
                "notice": " ".join(self.notices),
                "coverage": self.ecg.coverage if self.ecg else 0.0,
                "n_beats": len(self.ecg.r_peaks) if self.ecg else 0,
                "declined": self.declined or None,
            }
        return summary
