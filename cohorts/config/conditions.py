"""The conditions that a study's experiments ask for, each once."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from cohorts.config.definition import Experiment, Study
from cohorts.config.settings import OwnMethod
from ppg2ecg.choices import BASELINES, PAPER, PPG_ONLY

UPSTROKE = "upstroke"
"""Stands for the segmentation under "ppg-only", where beats are placed from the upstrokes."""

BLOCK = ["protocol", "mode", "segmentation"]
"""The columns that a method shares with its baselines."""

STAGES_OF_VIDEO = ["region", "method", "estimator", "detector"]
"""The columns that name a condition in a study of videos."""


@dataclass(frozen=True)
class Condition:
    """One way to fit and score.

    Attributes:
        baselines: Those that are scored along with it.
        coefficients, calibration_s: Its place in a sweep.
        prior: Whether the fit draws on a population model that never saw the subject.
        shown: Whether the report draws strips of it.
        own: Whether the method is a user's class.
    """

    protocol: str
    mode: str
    segmentation: str
    method: str
    baselines: tuple[str, ...] = ()
    coefficients: int | None = None
    calibration_s: float | None = None
    prior: bool = False
    shown: bool = False
    own: bool = False

    @property
    def shared(self) -> "Condition | None":
        """The model that it needs from other records, if any."""
        if self.prior:
            return Condition(PPG_ONLY, "loso", UPSTROKE, "ridge")
        return None if self.mode == "sd" else replace(self, baselines=(), shown=False)

    @property
    def label(self) -> str:
        return f"{self.mode}/{self.segmentation}/{self.method}/{self.coefficients}"


def _blocks(experiment: Experiment) -> Iterator[tuple[str, str, str]]:
    default = "r2r" if experiment.protocol == PAPER else UPSTROKE
    for mode in experiment.modes:
        for segmentation in experiment.segmentations or (default,):
            yield experiment.protocol, mode, segmentation


def _ours_first(methods: Collection[str]) -> tuple[list[str], list[str]]:
    """Our methods and the user's own. There is always one of ours, for the baselines."""
    own = [method.name for method in methods if isinstance(method, OwnMethod)]
    return [m for m in methods if not isinstance(m, OwnMethod)] or ["ridge"], own


def _sweeps(experiment: Experiment) -> Iterator[Condition]:
    (method, *_), own = _ours_first(experiment.methods)
    for block in _blocks(experiment):
        for count in sorted(experiment.coefficients):
            yield Condition(*block, method, coefficients=count)
    for seconds in sorted(experiment.calibration_s):
        plain = Condition(PPG_ONLY, "sd", UPSTROKE, method, calibration_s=seconds)
        yield replace(plain, baselines=("template",))
        yield replace(plain, prior=True)
        yield from (replace(plain, method=name, own=True) for name in own)


def conditions_of(study: Study) -> list[Condition]:
    """List the conditions, with those from the PPG alone first. The very first is the headline."""
    experiments = sorted(study.experiment or [Experiment()], key=lambda e: e.protocol != PPG_ONLY)
    methods: dict[tuple[str, str, str], dict[str, None]] = {}
    for experiment in experiments:
        for block in _blocks(experiment):
            methods.setdefault(block, {}).update(dict.fromkeys(experiment.methods))
    main = []
    for block, names in methods.items():
        (first, *others), own = _ours_first(names)
        main.append(Condition(*block, first, baselines=BASELINES))
        main += [Condition(*block, name, own=name in own) for name in (*others, *own)]
    sweeps = dict.fromkeys(point for experiment in experiments for point in _sweeps(experiment))
    return [replace(main[0], shown=True), *main[1:], *sweeps]
