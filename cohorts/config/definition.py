"""What a study is: a cohort, and the experiments to run on it. In TOML or in Python."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from cohorts.config.settings import OwnMethod, Settings, by_name, from_table
from cohorts.datasets.adapters import ADAPTERS
from ppg2ecg.choices import METHODS, PAPER, PPG_ONLY, PROTOCOLS, SEGMENTATIONS
from ppg2ecg.common.files import PathLike, existing
from ppg2ecg.errors import InputError, about, among, choose
from ppg2ecg.io.text import read_text

SHIPPED = {
    path.stem: path for path in sorted((Path(__file__).parents[1] / "studies").glob("*.toml"))
}
MODES = {
    "sd": "personal",
    "si": "pooled, subject seen",
    "loso": "unseen subject",
    "days": "personal, from earlier days",
}

_FILE_BYTES = 2**20


@dataclass(frozen=True, kw_only=True)
class Experiment(Settings):
    """Every combination of these modes, segmentations and methods, under one protocol.

    Attributes:
        protocol: "ppg-only" is what a user gets. "paper" cuts cycles with the true ECG at hand.
        modes: Whom a model is fitted on: "sd" (the record itself), "si" (every record), "loso"
            (the other subjects) or "days" (the subject's records of earlier days).
        methods: "ridge", "ols", "lasso" or "xdjdl". For "ppg-only" also your own class (see
            `ppg2ecg.Reconstructor`), itself or as "file.py:Class". The baselines are always added.
        segmentations: For "paper": "r2r" (the default), "sr" or "o2o".
        coefficients: For "paper": numbers of PPG coefficients to sweep, with the first method.
        calibration_s: For "ppg-only": lengths of personal calibration to sweep, with the first
            method, each without and with a prior that never saw the subject. In seconds.

    Examples:
        >>> Experiment(modes=["sd", "loso"], methods="xdjdl").methods
        ('xdjdl',)
    """

    protocol: str = PPG_ONLY
    modes: tuple[str, ...] = ("sd",)
    methods: tuple[str, ...] = ("ridge",)
    segmentations: tuple[str, ...] = ()
    coefficients: tuple[int, ...] = ()
    calibration_s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        several = isinstance(self.methods, Iterable) and not isinstance(self.methods, str)
        methods = [
            OwnMethod(m) if isinstance(m, type) or (isinstance(m, str) and ":" in m) else m
            for m in (self.methods if several else [self.methods])
        ]
        if by_name(methods) and self.protocol != PPG_ONLY:
            raise InputError(f'Your own class needs protocol = "{PPG_ONLY}". Leave protocol out.')
        object.__setattr__(self, "methods", methods)
        super().__post_init__()

    def _check(self) -> None:
        choose(PROTOCOLS, self.protocol, "protocol")
        self._among("modes", MODES)
        self._among("methods", [*METHODS, *by_name(list(self.methods)).values()])
        if self.segmentations:
            self._among("segmentations", SEGMENTATIONS)
        self._within("coefficients", 1, 40)
        self._within("calibration_s", 10, 1_000_000)
        homes = {"segmentations": PAPER, "coefficients": PAPER, "calibration_s": PPG_ONLY}
        for key, home in homes.items():
            if getattr(self, key) and self.protocol != home:
                raise InputError(
                    f'{key} belongs to protocol = "{home}". Give it an [[experiment]] of its own.'
                )


@dataclass(frozen=True, kw_only=True)
class Comparison(Settings):
    """Every combination of these stages of `rppg.extract`, on a cohort of videos.

    Attributes:
        title: Its heading in the report.
        regions: By default, each method has its own.
        methods, estimators, detectors: The first of each is what the others are tested against.

    Examples:
        >>> Comparison(methods=["green", "pos"]).estimators
        ('amtc',)
    """

    title: str = ""
    regions: tuple[str, ...] = ()
    methods: tuple[str, ...] = ("auto",)
    estimators: tuple[str, ...] = ("amtc",)
    detectors: tuple[str, ...] = ("guided",)

    def _check(self) -> None:
        import rppg
        from ppg2ecg.signal.rate.tracker import ESTIMATORS
        from rppg.vitals.beats import DETECTORS

        if self.regions:
            self._among("regions", rppg.REGIONS)
        self._among("methods", rppg.METHODS)
        self._among("estimators", ESTIMATORS)
        self._among("detectors", DETECTORS)


@dataclass(frozen=True, kw_only=True)
class Mimic(Settings):
    """How the long records of MIMIC-III and MIMIC-IV are collected.

    Attributes:
        stretches, stretch_s: How many good stretches to take of a record, and how long each is.
        clinical: The folder of MIMIC-III's tables. By default they are sought under the data.
        disease_groups: An edited copy of the table of ICD-9 codes.
        primary_only: Whether only an admission's primary diagnosis sets its group. Otherwise
            any diagnosis does, though the patient may have come for something else.

    Examples:
        >>> Study(cohort="mimic3", mimic=Mimic(primary_only=True)).mimic.stretch_s
        300.0
    """

    stretches: int = 3
    stretch_s: float = 300.0
    clinical: str = ""
    disease_groups: str = ""
    primary_only: bool = False

    def _check(self) -> None:
        self._within("stretches", 1, 144)
        self._within("stretch_s", 30, 86_400)


@dataclass(frozen=True, kw_only=True)
class Study(Settings):
    """A study's settings. Each is a key of the TOML file.

    Attributes:
        cohort: The adapter that lists the records, such as "capnobase" or "manifest".
        title: Of the report.
        experiment: What to fit and score. By default, personal models from the PPG alone.
        comparison: The same for videos. By default, the default method.
        records, groups: Keep only the records whose name, or whose group, matches one of these
            patterns.
        calibration: The first share of each record, which models are fitted on. The rest is scored.
        folds: In "loso", subjects are left out one by one, or in this many groups if they are more.
        pool_by: "group" or "category" gives each of them pooled models of its own.
        seed: Of the folds and of the bootstrap.

    Examples:
        >>> Study(cohort="bidmc", experiment=Experiment(modes="loso")).calibration
        0.8
    """

    cohort: str
    title: str = ""
    experiment: tuple[Experiment, ...] = ()
    comparison: tuple[Comparison, ...] = ()
    records: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    calibration: float = 0.8
    folds: int = 50
    pool_by: str = "none"
    seed: int = 0
    mimic: Mimic = field(default_factory=Mimic)

    @property
    def kind(self) -> str:
        """What its cohort is scored on: "ecg", "video", "alarms" or "rhythms"."""
        return ADAPTERS[self.cohort].kind

    @property
    def own_methods(self) -> dict[str, OwnMethod]:
        """The user's own classes among the methods, by name."""
        return by_name([method for each in self.experiment for method in each.methods])

    def _check(self) -> None:
        adapter = choose(ADAPTERS, self.cohort, "cohort")
        among(("none", "group", "category"), self.pool_by, "pool_by")
        self._within("calibration", 0.05, 0.95)
        self._within("folds", 2, 10_000)
        self._within("seed", 0, 2**32 - 1)
        idle = {
            "[mimic]": self.mimic != Mimic() and not adapter.stretches,
            "[[experiment]]": self.experiment and adapter.kind != "ecg",
            "[[comparison]]": self.comparison and adapter.kind != "video",
        }
        for table in filter(idle.get, idle):
            raise InputError(f"{table} has no effect on the cohort {self.cohort!r}. Remove it.")


def _parse(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = 'Write key = "text", key = 0.8 or key = ["a", "b"], with straight quotes.'
        if re.search(r'"[^"\n]*\\', text):
            remedy += " Put a Windows path in single quotes."
        raise InputError(f"It is not valid TOML: {error}. {remedy}") from None


def locate(study: PathLike) -> Path:
    """Return the file of a shipped study's name, or of a path."""
    if isinstance(study, str) and study in SHIPPED:
        return SHIPPED[study]
    if Path(study).is_file() or Path(study).suffix or len(Path(study).parts) > 1:
        return existing(study, "the study file")
    return choose(SHIPPED, str(study), "The study is no file. Its name")


def read_study(study: PathLike) -> Study:
    """Read a shipped study by its name, or a TOML file. Its paths are relative to the file.

    Returns:
        The settings, checked. No code that they name is run yet.

    Examples:
        >>> read_study("bidmc").experiment[0].modes
        ('sd', 'days', 'si', 'loso')
    """
    path = locate(study)
    with about(path):
        settings = from_table(Study, _parse(read_text(path, _FILE_BYTES, typed=True)))
    paths = {
        key: str(path.parent.absolute() / Path(written).expanduser())
        for key in ("clinical", "disease_groups")
        if (written := getattr(settings.mimic, key))
    }
    mimic = replace(settings.mimic, **paths)  # type: ignore[arg-type]
    experiments = tuple(_under(path.parent.absolute(), each) for each in settings.experiment)
    return replace(settings, mimic=mimic, experiment=experiments, title=settings.title or path.stem)


def _under(folder: Path, experiment: Experiment) -> Experiment:
    methods = (m.under(folder) if isinstance(m, OwnMethod) else m for m in experiment.methods)
    return replace(experiment, methods=tuple(methods))
