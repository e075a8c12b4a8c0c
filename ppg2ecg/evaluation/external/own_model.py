"""A user's own model: the two methods that it needs, and what it is allowed to see."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from ppg2ecg.choices import BASELINES, METHODS
from ppg2ecg.common.arrays import as_samples
from ppg2ecg.common.files import existing
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.external.predicted import read_prediction
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal


@runtime_checkable
class Reconstructor(Protocol):
    """What a class needs to be scored by `evaluate` and in a study. It need not derive from this.

    It is made with no arguments, afresh for each fit. To decline a whole record, raise
    `InputError`: that counts as rho 0. Seed whatever is random, so that a study can be repeated.

    Examples:
        >>> class Echo:  # Takes the pulse itself for the ECG.
        ...     def fit(self, recordings): ...
        ...     def reconstruct(self, ppg): return ppg.values
        >>> scores = ppg2ecg.evaluate(ppg2ecg.simulate(90), method=Echo).scores
        >>> scores["Echo"]["rho"] < scores["template"]["rho"]
        True
    """

    def fit(self, recordings: Sequence[Recording]) -> object:
        """Learn from calibration recordings.

        Args:
            recordings: Each has `ppg` and `ecg` on one clock, as recorded, with NaN for gaps.

        Returns:
            Anything. It is not used.

        Examples:
            >>> class MeanLevel:
            ...     def fit(self, recordings):
            ...         self.level = np.mean([np.nanmean(r.ecg.values) for r in recordings])
        """

    def reconstruct(self, ppg: Signal) -> Signal | Reconstruction | ArrayLike:
        """Infer the ECG from the PPG of the scored part.

        Args:
            ppg: Its `values`, its rate `fs` in Hz and its `start_s` in seconds.

        Returns:
            A `Signal`, or samples over the same span at the rate of the PPG or of the recorded
            ECG. NaN declines a sample, which then counts as zero.

        Examples:
            >>> class Silent:
            ...     def reconstruct(self, ppg):
            ...         return ppg2ecg.Signal(0 * ppg.values, ppg.fs, start_s=ppg.start_s)
        """


def is_own(method: object) -> bool:
    """Whether a method is a user's: anything but a name, or "file.py:Class" or "module:Class"."""
    return not isinstance(method, str) or ":" in method


def name_of(method: type | str) -> str:
    """The class's name, which stands for it in tables."""
    name = method.__name__ if isinstance(method, type) else method.rpartition(":")[2]
    if name in (*METHODS, *BASELINES):
        raise InputError(f"{name} is the name of one of our methods. Rename your class.")
    return name


def class_of(method: object) -> type[Reconstructor]:
    """Return a user's class, running its file or importing its module if it is given by name."""
    kind = _load(method) if isinstance(method, str) else method
    if not isinstance(kind, type):
        raise InputError(
            f"method is a {type(kind).__name__}, but must be a class or a name. Pass the class "
            "itself and not an instance: it is made afresh for each fit."
        )
    if not issubclass(kind, Reconstructor):
        raise InputError(
            f"{kind.__name__} needs the methods fit(recordings) and reconstruct(ppg). Add them."
        )
    return kind


def _load(method: str) -> object:
    place, _, name = method.rpartition(":")
    file = existing(place, "your model's code") if place.endswith(".py") else None
    try:
        module = _run(file) if file else importlib.import_module(place)
    except Exception as error:
        raise InputError(
            f"{place} cannot be loaded ({type(error).__name__}: {error}). Mend it, and name your "
            "model as file.py:Class or module:Class."
        ) from error
    if not hasattr(module, name):
        raise InputError(f"{place} defines no {name!r}. Put your class's name after the colon.")
    return getattr(module, name)


def _run(path: Path) -> object:
    """Run a file as it is now, with the modules beside it in reach, as a script has them."""
    spec = importlib.util.spec_from_file_location(f"ppg2ecg_own_{path.stem}", path.absolute())
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.append(folder)
    exec(compile(path.read_bytes(), path.absolute(), "exec"), vars(module))
    return module


def _copied(signal: Signal) -> Signal:
    """A cropped signal is a view, through which the whole record could be read or changed."""
    return replace(signal, values=signal.values.copy())


def handed_over(calibration: Recording) -> Recording:
    """A calibration part with nothing that leads to the rest of its record."""
    return Recording(
        ppg=_copied(calibration.require("ppg")),
        ecg=_copied(calibration.require("ecg")),
        name=calibration.name,
        subject=calibration.subject,
        artifacts={kind: spans.copy() for kind, spans in calibration.artifacts.items()},
    )


def infer(fitted: Reconstructor, scored: Recording) -> tuple[Signal, bool]:
    """Hand a fitted model the PPG of the scored part alone. Returns as `read_prediction` does."""
    ppg = scored.require("ppg")
    given = fitted.reconstruct(_copied(ppg))
    if isinstance(given, Signal | Reconstruction):
        return read_prediction(given, None)
    what = f"The ECG from {type(fitted).__name__}.reconstruct"
    samples, rates = as_samples(given, what), (ppg.fs, scored.require("ecg").fs)
    for fs in rates:
        if abs(len(samples) / fs - ppg.duration_s) <= 1 / min(rates):
            return Signal(samples, fs, "ECG", start_s=ppg.start_s), False
    raise InputError(
        f"{what} has {len(samples)} samples, and the PPG has {len(ppg)}. Return as many, with NaN "
        "where there is no ECG, or a Signal with its own fs and start_s."
    )
