"""A fitted model: it infers the ECG from a PPG alone."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import as_samples
from ppg2ecg._util.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.models.inference.stream import Stream
from ppg2ecg.models.model_file import read_parameters, write_parameters
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording, Signal


@dataclass(frozen=True, eq=False, repr=False)
class Model(Parameters):
    """Made by `ppg2ecg.fit` or `ppg2ecg.load_model`.

    Attributes:
        method: The name that it was fitted with.
        fitted_on: The calibration spans.
        prior_fitted_on: The spans of the population model that it drew on, if any.
        held_out: `rho`, `rrmse` and `r_error_ms` on calibration beats that a fit did not see, for
            the "model" and the baselines "template" and "shuffled".

    The other fields are its inner workings, and may change.
    """

    def __repr__(self) -> str:
        spans = self.fitted_on
        source = spans[0] if len(spans) == 1 else f"{len(spans)} recordings"
        return f"<Model: {self.kind}, {self.method}, lead {self.lead}, fitted on {source}>"

    def reconstruct(
        self,
        ppg: ArrayLike | Signal | Recording,
        fs: float | None = None,
        *,
        ecg_fs: float | None = None,
    ) -> Reconstruction:
        """Infer the ECG. Of a recording, only the PPG is read.

        Args:
            ppg: Samples in any units with NaN for gaps, or a recording.
            fs: The sampling rate of an array, in Hz.
            ecg_fs: The output's rate. By default the PPG's, or under 100 Hz a multiple of it.

        Raises:
            InputError: If no beat at all can be inferred.
        """
        signal = _signal(ppg, fs)
        with about(ppg.source if isinstance(ppg, Recording) else ""):
            stream = self.stream(signal.fs, start_s=signal.start_s, ecg_fs=ecg_fs)
            result = stream.finish(signal.values)
            stream.review()
        return result

    def stream(
        self,
        fs: float,
        *,
        start_s: float = 0.0,
        ecg_fs: float | None = None,
        delay_s: float | None = None,
    ) -> Stream:
        """Start a stream: push PPG samples, and get the ECG back after a bounded delay.

        Args:
            fs: The PPG's sampling rate in Hz.
            start_s: The time of its first sample.
            ecg_fs: As for `reconstruct`.
            delay_s: By default long enough for the same result as `reconstruct`. A shorter one,
                from 3 s, decides each beat with less of the signal after it.
        """
        return Stream(self, fs, start_s=start_s, ecg_fs=ecg_fs, delay_s=delay_s)

    def save(self, path: PathLike) -> None:
        """Write the model file: versioned JSON and arrays, with no pickle."""
        write_parameters(self, path)


def load_model(path: PathLike) -> Model:
    """Open a model file. No code in it is run.

    Raises:
        InputError: If it is damaged, of another kind, or from a newer release.
    """
    return Model(**vars(read_parameters(path)))


def _signal(ppg: ArrayLike | Signal | Recording, fs: float | None) -> Signal:
    if isinstance(ppg, Recording):
        ppg = ppg.require("ppg")
    if isinstance(ppg, Signal):
        if fs is not None and fs != ppg.fs:
            raise InputError(f"fs is {fs!r}, but the recording is at {ppg.fs:g} Hz. Leave fs out.")
        return ppg
    if fs is None:
        raise InputError("The sampling rate is never guessed. Pass fs, in Hz, with an array.")
    return Signal(as_samples(ppg, "ppg"), fs, "PPG")
