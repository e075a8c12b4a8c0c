"""Zhu's protocol (5.4.1): cycles are cut with the true ECG at hand, in the test part too.

Its scores are "ECG-timed". They show that the method is implemented, and no user can have them.
A study is built from these steps::

    train, test = paired_cycles(recording, segmentation="r2r").split()
    moments = Moments.of(*cycle_coefficients(train))  # add over records, or subtract one
    model = fit_moments(moments, method="ridge", n_ppg=PERSONAL_COEFFICIENTS)
    score_cycles(test, model.predict(test))
    score_cycles(test, shuffled(model.predict(test)))
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ppg2ecg import choices
from ppg2ecg.common.arrays import Floats
from ppg2ecg.cycles.scaling import from_coefficients, join, locate, to_coefficients
from ppg2ecg.cycles.segments import Aligned, Cycles, paired_cycles
from ppg2ecg.errors import InputError, about, among
from ppg2ecg.evaluation.metrics import rho, rrmse, wave_scores
from ppg2ecg.evaluation.result import Scores, draw_both
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.maps import MAPS, RidgeMap
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["PaperEvaluation", "fit_cycles", "score_cycles"]

PERSONAL_COEFFICIENTS = 12
"""Zhu's number of PPG coefficients for one subject (SD)."""
POOLED_COEFFICIENTS = 18
"""The same for many subjects (SI)."""
MOST_COEFFICIENTS = 40
"""The PPG coefficients that `cycle_coefficients` keeps: the most that a sweep can ask for."""
ECG_COEFFICIENTS = 100

MOMENT_METHODS = (*choices.LINEAR_METHODS, "template")
"""What `fit_moments` fits. "template" is the mean cycle, which uses no PPG."""
METHODS = (*choices.METHODS, "template")
"""What `fit_cycles` fits."""

_FEWEST_CYCLES = 10


class _Estimator(Protocol):
    def predict(self, X: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class CycleMap:
    """A fitted map from the first `n_ppg` DCT coefficients of a PPG cycle to the ECG's."""

    estimator: _Estimator
    n_ppg: int

    def predict(self, cycles: Cycles) -> Floats:
        """Infer normalised ECG cycles from the PPG cycles alone, shape (n_cycles, length)."""
        if not len(cycles):
            return np.empty_like(cycles.ppg)
        inferred = self.estimator.predict(to_coefficients(cycles.ppg, self.n_ppg))
        return from_coefficients(inferred, cycles.ppg.shape[1])


@dataclass(frozen=True, eq=False, repr=False)
class PaperEvaluation(Scores):
    """One recording under the paper's protocol.

    Attributes:
        scores: By the method's name, "template" and "shuffled". See `score_cycles`.
        train, test: The first 80 % of the cycles, and the rest.
        inferred: The inferred test cycles, by the same names, shape (n_cycles, length).
        simulated: Whether the subject is a simulated one.

    Examples:
        >>> result = ppg2ecg.evaluate(ppg2ecg.simulate(60), protocol="paper")
        >>> result.segmentation, result.scores["ridge"]["rho"] > 0.9
        ('r2r', True)
    """

    name: str
    method: str
    scores: Mapping[str, Mapping[str, float]]
    train: Cycles
    test: Cycles
    inferred: Mapping[str, Floats]
    simulated: bool = False

    _page = "ppg2ecg.pages.paper:paper_report"
    _notice = INFERRED_NOTICE

    @property
    def segmentation(self) -> str:
        """Where the cycles were cut: "r2r", "sr" or "o2o"."""
        return self.test.segmentation

    def _facts(self) -> dict[str, str]:
        return {
            "timing": f"ECG-timed, {self.segmentation.upper()}",
            **{name: f"rho {scores['rho']:z.3f}" for name, scores in self.scores.items()},
            "cycles": f"{len(self.train)} fitted, {len(self.test)} scored",
        }

    def _draw(self, ax: "Axes") -> None:
        draw_both(ax, *continuous(self.test, self.inferred[self.method]), "normalised, ECG-timed")

    def to_dict(self) -> dict[str, Any]:
        """Return what `ppg2ecg evaluate --protocol paper --json` prints.

        Returns:
            The settings and the scores, laid out as the ppg-only protocol's are.

        Examples:
            >>> ppg2ecg.evaluate(ppg2ecg.simulate(60), protocol="paper").to_dict()["timing"]
            'ECG-timed'
        """
        scores = {
            name: {key: None if np.isnan(value) else value for key, value in row.items()}
            for name, row in self.scores.items()
        }
        return {
            "record": self.name,
            "protocol": "paper",
            "timing": "ECG-timed",
            "method": self.method,
            "segmentation": self.segmentation,
            **scores[self.method],
            "baselines": {name: scores[name] for name in choices.BASELINES},
            "train_cycles": len(self.train),
            "test_cycles": len(self.test),
            "notice": INFERRED_NOTICE,
        }


def evaluate_paper(
    recording: Recording, *, method: str = "ridge", segmentation: str = "r2r"
) -> PaperEvaluation:
    """Fit on the first 80 % of a recording's cycles and score the rest, beside the baselines."""
    among(METHODS, method, "method")
    cycles = paired_cycles(recording, segmentation=segmentation)
    with about(recording.source or recording.name):
        train, test = split_cycles(cycles)
    inferred = {
        name: fit_cycles([train], method=name).predict(test) for name in (method, "template")
    }
    inferred["shuffled"] = shuffled(inferred[method])
    scores = {name: score_cycles(test, shapes) for name, shapes in inferred.items()}
    simulated = bool(recording.meta.get("simulated"))
    return PaperEvaluation(recording.name, method, scores, train, test, inferred, simulated)


def cycle_coefficients(cycles: Cycles) -> tuple[Floats, Floats]:
    """Return the PPG's and the ECG's DCT coefficients, 40 and 100 to a row."""
    if cycles.ecg is None:
        raise InputError("These cycles have no ECG. Cut them with paired_cycles.")
    ppg = to_coefficients(cycles.ppg, MOST_COEFFICIENTS)
    return ppg, to_coefficients(cycles.ecg, ECG_COEFFICIENTS)


def fit_moments(
    moments: Moments,
    *,
    method: str = "ridge",
    n_ppg: int = PERSONAL_COEFFICIENTS,
    n_ecg: int = ECG_COEFFICIENTS,
) -> CycleMap:
    """Fit one of `MOMENT_METHODS` from the summed moments of any number of records."""
    among(MOMENT_METHODS, method, "method")
    _check_counts(n_ppg, n_ecg, *moments.xy.shape)
    moments = moments.leading(n_ppg, n_ecg)
    if method == "template":
        blind = replace(moments, x=0 * moments.x, xx=0 * moments.xx, xy=0 * moments.xy)
        return CycleMap(RidgeMap().fit_moments(blind), n_ppg)
    return CycleMap(MAPS[method]().fit_moments(moments), n_ppg)


def fit_cycles(
    records: Sequence[Cycles],
    *,
    method: str = "ridge",
    n_ppg: int | None = None,
    n_ecg: int = ECG_COEFFICIENTS,
) -> CycleMap:
    """Fit a map from PPG cycles to ECG cycles.

    Args:
        records: The training cycles of each record.
        method: "ridge", "ols", "lasso", "xdjdl", or "template" for the mean cycle.
        n_ppg: The number of DCT coefficients of the PPG. By default Zhu's: 12 for one record
            and 18 for many.
        n_ecg: The same for the ECG.

    Returns:
        The map. Its `predict(cycles)` gives normalised ECG cycles, shape (n_cycles, length).

    Examples:
        >>> train, test = paired_cycles(ppg2ecg.simulate(60)).split()
        >>> fit_cycles([train]).predict(test).shape == test.ecg.shape
        True
    """
    among(METHODS, method, "method")
    if not sum(map(len, records)):
        raise InputError("There are no cycles to fit on. Give a longer or a cleaner recording.")
    x, y = map(np.concatenate, zip(*map(cycle_coefficients, records), strict=True))
    if n_ppg is None:
        n_ppg = PERSONAL_COEFFICIENTS if len(records) == 1 else POOLED_COEFFICIENTS
    if method != "xdjdl":
        return fit_moments(Moments.of(x, y), method=method, n_ppg=n_ppg, n_ecg=n_ecg)
    from ppg2ecg.models.xdjdl import JointDictionaryMap

    _check_counts(n_ppg, n_ecg, x.shape[1], y.shape[1])
    return CycleMap(JointDictionaryMap().fit(x[:, :n_ppg], y[:, :n_ecg]), n_ppg)


def split_cycles(cycles: Cycles, fraction: float = 0.8) -> tuple[Cycles, Cycles]:
    """Those to train on and those to test on, or a refusal if there are too few."""
    if len(cycles) < _FEWEST_CYCLES:
        raise InputError(
            f"There are {len(cycles)} clean pairs of cycles, and the paper's protocol needs "
            f"at least {_FEWEST_CYCLES}. Choose a longer or a cleaner span."
        )
    return cycles.split(fraction)


def sample_cycles(cycles: Cycles, most: int = 250) -> Cycles:
    """Keep at most so many cycles, evenly spread, and let go of the continuous signals."""
    index = np.linspace(0, len(cycles) - 1, min(most, len(cycles))).astype(np.int64)
    return replace(cycles[index], source=None)


def shuffled(inferred: Floats, *, seed: int = 0) -> Floats:
    """Return what the same map infers when each cycle is given another cycle's pulse."""
    order = np.random.default_rng(seed).permutation(len(inferred))
    return inferred[np.roll(order, 1)[np.argsort(order)]]


def continuous(cycles: Cycles, inferred: Floats) -> tuple[Signal, Signal]:
    """Return the true and the inferred ECG in real time, normalised cycle by cycle.

    Both are NaN between cycles. The true one keeps its own samples.
    """
    source, _, mean, deviation = _truth(cycles)
    ecg = source.ecg.crop(cycles.start_s[0], cycles.end_s[-1])
    times = ecg.times
    index = locate(times, cycles.start_s, cycles.end_s)
    true = np.where(index >= 0, (ecg.values - mean[index]) / deviation[index], np.nan)
    joined = join(inferred, cycles.start_s, cycles.end_s, times)
    return replace(ecg, values=true, units=""), replace(ecg, values=joined, units="")


def score_cycles(cycles: Cycles, inferred: Floats) -> dict[str, float]:
    """Score inferred cycles against the true ones, in real time (eqs. 5.14 and 5.15).

    Returns:
        `rho` and `rrmse`; the same for each wave, as `rho_p`, `rho_qrs`, `rho_t` and so on;
        `coverage`, the share of the scored span that lies in cycles; and for O2O `rho_aligned`,
        after each inferred cycle is turned round until its R peak meets the true one (5.5.1).
        None has a unit.

    Examples:
        >>> train, test = paired_cycles(ppg2ecg.simulate(60)).split()
        >>> score_cycles(test, fit_cycles([train]).predict(test))["rho"] > 0.9
        True
    """
    true, joined = continuous(cycles, inferred)
    scored = ~np.isnan(true.values)
    pair = true.values[scored], joined.values[scored]
    source, true_cycles, _, _ = _truth(cycles)
    r_peaks_s = source.r_peaks.time_s - true.start_s
    r_peaks_s = r_peaks_s[(r_peaks_s > -2) & (r_peaks_s < true.duration_s + 2)]
    scores = {"rho": rho(*pair), "rrmse": rrmse(*pair)}
    scores |= wave_scores(true.values, joined.values, true.fs, r_peaks_s)
    scores["coverage"] = float(scored.mean())
    if cycles.segmentation == "o2o":
        turned = continuous(cycles, _onto_r_peaks(true_cycles, inferred))[1]
        scores["rho_aligned"] = rho(pair[0], turned.values[scored])
    return scores


def _onto_r_peaks(true: Floats, inferred: Floats) -> Floats:
    sign = 1 if np.median(true.max(axis=1) + true.min(axis=1)) >= 0 else -1
    lag = np.argmax(sign * true, axis=1) - np.argmax(sign * inferred, axis=1)
    columns = (np.arange(true.shape[1]) - lag[:, None]) % true.shape[1]
    return np.take_along_axis(inferred, columns, axis=1)


def _truth(cycles: Cycles) -> tuple[Aligned, Floats, Floats, Floats]:
    source, ecg, mean, deviation = cycles.source, cycles.ecg, cycles.ecg_mean, cycles.ecg_deviation
    if source is None or ecg is None or mean is None or deviation is None:
        raise InputError("These cycles have no recorded ECG. Cut them with paired_cycles.")
    if not len(cycles):
        raise InputError("There are no cycles to score. Give a longer or a cleaner recording.")
    return source, ecg, mean, deviation


def _check_counts(n_ppg: int, n_ecg: int, most_ppg: int, most_ecg: int) -> None:
    for name, count, most in (("n_ppg", n_ppg, most_ppg), ("n_ecg", n_ecg, most_ecg)):
        if not 1 <= count <= most:
            raise InputError(f"{name} is {count!r}, but must lie between 1 and {most}.")
