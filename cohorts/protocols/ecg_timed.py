"""Zhu's protocol: cycles are cut with the true ECG at hand, in the test part too."""

import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohorts.config.conditions import Condition
from cohorts.protocols.trial import Scored, Strip, Trial, middle
from ppg2ecg.common.arrays import Floats
from ppg2ecg.cycles.segments import Aligned, Cycles, align, paired_cycles
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation import paper
from ppg2ecg.evaluation.paper import CycleMap
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.recording import Recording

SAMPLE_SIZE = 10_000
_MOST_OF_A_RECORD = 250


@dataclass(frozen=True, eq=False)
class CycleSums:
    """What a fit needs of some cycles: their moments and, for dictionaries, a bounded sample.

    Attributes:
        ppg, ecg: The sampled cycles' DCT coefficients.
        draws: The random number by which each was chosen: the lowest stay.
    """

    moments: Moments
    ppg: Floats
    ecg: Floats
    draws: Floats

    def __add__(self, other: "CycleSums") -> "CycleSums":
        kept = np.argsort(np.concatenate([self.draws, other.draws]), kind="stable")[:SAMPLE_SIZE]
        pairs = (self.ppg, other.ppg), (self.ecg, other.ecg), (self.draws, other.draws)
        return CycleSums(self.moments + other.moments, *(np.concatenate(p)[kept] for p in pairs))


@dataclass(frozen=True, eq=False)
class Contribution:
    """The sums of each segmentation that gave any cycles."""

    parts: Mapping[str, CycleSums]

    def __add__(self, other: "Contribution") -> "Contribution":
        both = {name: self.parts[name] + s for name, s in other.parts.items() if name in self.parts}
        return Contribution({**self.parts, **other.parts, **both})


@dataclass(frozen=True, eq=False)
class Linear:
    """A fitted linear map as plain arrays, which can be stored."""

    weights: Floats
    intercept: Floats

    def predict(self, X: Floats) -> Floats:
        return X @ self.weights.T + self.intercept


def _fit(sums: CycleSums, method: str, n_ppg: int) -> CycleMap:
    if method == "xdjdl":
        from ppg2ecg.models.xdjdl import JointDictionaryMap

        learnt = JointDictionaryMap().fit(sums.ppg[:, :n_ppg], sums.ecg)
        return CycleMap(learnt.dictionaries_, n_ppg)
    fitted = vars(paper.fit_moments(sums.moments, method=method, n_ppg=n_ppg).estimator)
    return CycleMap(Linear(fitted["coef_"], fitted["intercept_"]), n_ppg)


class EcgTimed(Trial):
    def __init__(self, recording: Recording, calibration: float) -> None:
        self._recording, self._calibration = recording, calibration
        self._splits: dict[str, tuple[Cycles, Cycles]] = {}

    @cached_property
    def _aligned(self) -> Aligned | InputError:
        try:
            return align(self._recording)
        except InputError as error:
            return error

    def _split(self, segmentation: str) -> tuple[Cycles, Cycles]:
        if isinstance(self._aligned, InputError):
            raise InputError(self._aligned.message)
        if segmentation not in self._splits:
            cycles = paired_cycles(self._aligned, segmentation=segmentation)
            self._splits[segmentation] = paper.split_cycles(cycles, self._calibration)
        return self._splits[segmentation]

    def _sums(self, segmentation: str, most: int) -> CycleSums:
        x, y = paper.cycle_coefficients(self._split(segmentation)[0])
        draws = np.random.default_rng(zlib.crc32(ascii(self._recording.name).encode())).random(
            len(x)
        )
        kept = np.linspace(0, len(x) - 1, min(most, len(x))).astype(np.int64)
        return CycleSums(Moments.of(x, y), x[kept], y[kept], draws[kept])

    def contribution(self, shared: Sequence[Condition]) -> Contribution:
        sampled = {condition.segmentation for condition in shared if condition.method == "xdjdl"}
        parts = {}
        for name in dict.fromkeys(condition.segmentation for condition in shared):
            with suppress(InputError):
                parts[name] = self._sums(name, _MOST_OF_A_RECORD * (name in sampled))
        return Contribution(parts)

    @staticmethod
    def needed(contribution: Contribution, shared: Sequence[Condition]) -> Contribution:
        parts = {}
        for name, sums in contribution.parts.items():
            if methods := {c.method for c in shared if c.segmentation == name}:
                kept = slice(None if "xdjdl" in methods else 0)
                parts[name] = CycleSums(
                    sums.moments, sums.ppg[kept], sums.ecg[kept], sums.draws[kept]
                )
        return Contribution(parts)

    @staticmethod
    def fit(total: Contribution, condition: Condition) -> dict[str, CycleMap]:
        if (sums := total.parts.get(condition.segmentation)) is None:
            raise InputError("None of the records to fit on has clean pairs of cycles.")
        one_subject = condition.mode in ("sd", "days")
        usual = paper.PERSONAL_COEFFICIENTS if one_subject else paper.POOLED_COEFFICIENTS
        n_ppg = condition.coefficients or usual
        return {name: _fit(sums, name, n_ppg) for name in (condition.method, "template")}

    def personal(self, condition: Condition, prior: None) -> dict[str, CycleMap]:
        sums = self._sums(condition.segmentation, SAMPLE_SIZE)
        return self.fit(Contribution({condition.segmentation: sums}), condition)

    def score(self, model: Mapping[str, CycleMap], condition: Condition) -> Scored:
        test = self._split(condition.segmentation)[1]
        ours = model[condition.method].predict(test)
        inferred = {condition.method: ours}
        if condition.baselines:
            inferred |= {
                "template": model["template"].predict(test),
                "shuffled": paper.shuffled(ours),
            }
        scores = {name: paper.score_cycles(test, shapes) for name, shapes in inferred.items()}
        if not condition.shown:
            return scores, None
        true, joined = paper.continuous(test, ours)
        return scores, Strip(joined.crop(*middle(true)), true.crop(*middle(true)))
