"""A fitted model: it infers the ECG from a PPG alone."""

import os
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Result
from ppg2ecg.common.start_time import started_at
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.inputs import SignalLike, as_recording, as_signal, corrected, holds_channels
from ppg2ecg.models import beat_grid
from ppg2ecg.models.inference.stream import Stream
from ppg2ecg.models.model_file import read_parameters, write_parameters
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.models.provenance import Session, session_of
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.signal.sensor import sensor_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

GENERIC = "generic"
"""The name that stands for the built-in model wherever a model's path is asked for."""


@dataclass(frozen=True, eq=False, repr=False)
class Model(Parameters, Result):
    """Made by `ppg2ecg.fit` or `ppg2ecg.load_model`.

    Attributes:
        method: The name that it was fitted with.
        fitted_on: The calibration spans.
        prior_fitted_on: The spans of the population model that it drew on, if any.
        held_out: `rho`, `rrmse` and `r_error_ms` on calibration beats that a fit did not see, for
            the "model" and the baselines "template" and "shuffled".

    The other fields are its inner workings, and may change.

    Examples:
        >>> model = ppg2ecg.fit(ppg2ecg.simulate(60))
        >>> model.kind, model.lead, model.held_out["model"]["rho"] > 0.9
        ('personal', 'II', True)
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "_notice", f"Its ECG: {self.notice}")

    def _facts(self) -> dict[str, str]:
        spans, scores = self.fitted_on, self.held_out
        facts = {
            "kind": self.kind,
            "method": self.method,
            "lead": self.lead,
            "fitted on": str(spans[0]) if len(spans) == 1 else f"{len(spans)} spans",
            "beats": str(sum(span.beats for span in spans)),
            "units": self.units or "arbitrary",
            "delay from R peak to pulse": f"{1e3 * self.predictor.mean_delay_s:.0f} ms",
            "rho on held-out beats": f"{scores['model']['rho']:.2f}",
            "the same for the mean beat": f"{scores['template']['rho']:.2f}",
        }
        if self.prior_fitted_on:
            facts["prior"] = f"{len(self.prior_fitted_on)} recordings"
        return facts | ({"learnt from": self.credit} if self.credit else {})

    def _draw(self, ax: "Axes") -> None:
        lag_ms = 1e3 * beat_grid.even_times(np.array([self.predictor.mean_period_s]))[0]
        beat = beat_grid.BASIS @ self.predictor.mean_shape * self.beat_size
        band = self.uncertainty.band * self.beat_size
        ax.plot(lag_ms, beat, label="Mean beat")
        ax.fill_between(lag_ms, beat - band, beat + band, alpha=0.2, lw=0, label="90 % band")
        ax.set(xlabel="Time from the R peak (ms)", ylabel=f"ECG ({self.units or 'a.u.'})")
        ax.legend(frameon=False)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each calibration span, with its beats and its delay in seconds.

        Examples:
            >>> ppg2ecg.fit(ppg2ecg.simulate(60)).to_dataframe()["end_s"].tolist()
            [60.0]
        """
        import pandas as pd

        return pd.DataFrame(self.describe()["fitted_on"])

    def describe(self) -> dict[str, Any]:
        """Return what the model is and how well it did, ready for JSON.

        Returns:
            `rho` on held-out calibration beats, `paired_share` (the share of R peaks with a
            pulse), the calibration spans as `fitted_on`, and more. `offset_s` and `drift_ppm` say
            how the ECG's clock lay against the PPG's in the last recording.

        Examples:
            >>> ppg2ecg.fit(ppg2ecg.simulate(60)).describe()["drift_ppm"]
            0.0
        """
        spans = self.fitted_on
        shares = [span.paired_share for span in spans if span.paired_share is not None]
        return {
            "kind": self.kind,
            "method": self.method,
            "lead": self.lead,
            "units": self.units,
            "beats": sum(span.beats for span in spans),
            **self.held_out["model"],
            "baselines": {name: dict(self.held_out[name]) for name in ("template", "shuffled")},
            "delay_s": self.predictor.mean_delay_s,
            "offset_s": spans[-1].offset_s,
            "drift_ppm": spans[-1].drift_ppm,
            "paired_share": float(np.mean(shares)) if shares else None,
            "session_offset_s": self.uncertainty.offset_s,
            "follows_clock": self.follows_clock,
            "fitted_on": [{k: v for k, v in asdict(s).items() if k != "marks"} for s in spans],
            "prior_recordings": len(self.prior_fitted_on),
            "credit": self.credit,
            "notice": self.notice,
        }

    def reconstruct(
        self,
        ppg: SignalLike,
        fs: float | None = None,
        *,
        ecg_fs: float | None = None,
        corrections: PathLike | None = None,
    ) -> Reconstruction:
        """Infer the ECG. A recording's own ECG is not read.

        Args:
            ppg: Samples in any units with NaN for gaps, a Signal, a Recording, a path, a
                DataFrame, a wfdb Record or an MNE Raw.
            fs: The sampling rate of an array, in Hz.
            ecg_fs: The output's rate. By default the PPG's, or under 100 Hz a multiple of it.
            corrections: A file of corrections, as for `read`.

        Returns:
            The ECG with its band, its R times and the spans that were declined.

        Raises:
            InputError: If no beat at all can be inferred.

        Examples:
            >>> recording = ppg2ecg.simulate(90)
            >>> model = ppg2ecg.fit(recording.crop(0, 60))
            >>> model.reconstruct(recording.crop(60, 90)).end_s
            90.0
        """
        result, stream = self._reconstructed(corrected(ppg, corrections, fs), fs, ecg_fs)
        with about(result._record.source):
            stream.review()
        return result

    def _reconstructed(
        self, ppg: SignalLike, fs: float | None, ecg_fs: float | None
    ) -> tuple[Reconstruction, Stream]:
        recording = as_recording(ppg, "ppg", fs) if holds_channels(ppg) else Recording()
        signal = as_signal(recording if holds_channels(ppg) else ppg, "ppg", fs)
        name, start_time = recording.name, started_at(recording.meta)
        with about(recording.source):
            stream = self.stream(
                signal.fs, start_s=signal.start_s, ecg_fs=ecg_fs, name=name, start_time=start_time
            )
            sensor = sensor_of(replace(recording, ppg=signal))
            pieces = [stream._piece(x, end_s) for x, _, end_s in stream._parts(sensor)]
            result = Reconstruction.joined(pieces)
        known: dict[str, Any] = {
            "ppg": signal,
            "name": name,
            "start_time": start_time,
            "_record": sensor.record,
        }
        return replace(result, **known), stream

    def stream(
        self,
        fs: float,
        *,
        start_s: float = 0.0,
        ecg_fs: float | None = None,
        delay_s: float | None = None,
        name: str = "",
        start_time: datetime | None = None,
    ) -> Stream:
        """Start a stream: push PPG samples, and get the ECG back after a bounded delay.

        Args:
            fs: The PPG's sampling rate in Hz.
            start_s: The time of its first sample.
            ecg_fs: As for `reconstruct`.
            delay_s: By default long enough for the same result as `reconstruct`. A shorter one,
                from 3 s, decides each beat with less of the signal after it.
            name, start_time: The record's name and the clock time of its 0 s. They tell whether
                it is a calibration's own session or another, whose intervals are wider. With no
                name, a personal model takes the PPG to follow its last calibration.

        Returns:
            The stream, with its `push` and `finish`.

        Examples:
            >>> ppg2ecg.fit(ppg2ecg.simulate(60)).stream(125, delay_s=5).delay_s
            5.0
        """
        session = session_of(self.fitted_on, name, start_time, start_s)
        if not name and self.kind == "personal":
            last = self.fitted_on[-1]
            session = Session(
                last.level_s, (-np.inf, min(last.end_s - start_s, 0.0)), last.beat_size
            )
        elif not name or self.kind == "generic":
            session = Session(span_s=None)
        placed = replace(self, session=session, beat_size=session.beat_size or self.beat_size)
        return Stream(placed, fs, start_s=start_s, ecg_fs=ecg_fs, delay_s=delay_s)

    def save(self, path: PathLike) -> None:
        """Write the model file: versioned JSON and arrays, with no pickle.

        Examples:
            >>> ppg2ecg.fit(ppg2ecg.simulate(60)).save("me.model")
        """
        write_parameters(self, path)


def load_model(path: PathLike) -> Model:
    """Open a model file. No code in it is run.

    Args:
        path: The file, or "generic" for the built-in model. That one needs no calibration, and
            draws a typical lead II at the subject's beat times.

    Returns:
        The model.

    Raises:
        InputError: If it is damaged, of another kind, or from a newer release.

    Examples:
        >>> ppg2ecg.fit(ppg2ecg.simulate(60)).save("me.model")
        >>> ppg2ecg.load_model("me.model").kind
        'personal'
    """
    if os.fspath(path) == GENERIC and not os.path.isfile(path):
        return generic_model()
    return Model(**vars(read_parameters(path)))


@cache
def generic_model() -> Model:
    """The built-in model, which `tools/learn_generic.py` learns."""
    return load_model(Path(__file__).with_name("generic.model"))


def as_model(value: "Model | PathLike", argument: str) -> Model:
    """Take a model, or open one by its path."""
    if isinstance(value, Model):
        return value
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{argument} is a {type(value).__name__}, but must be a Model or a path.")
    return load_model(value)
