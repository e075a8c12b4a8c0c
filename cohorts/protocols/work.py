"""The tasks of a reconstruction study. Each reads at most one record, and writes no file."""

import importlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from cohorts.config.conditions import Condition
from cohorts.datasets.entries import Entry
from cohorts.execution.tasks import Refusal, WithBulk
from cohorts.protocols.trial import Strip, Trial
from ppg2ecg.choices import PAPER, PPG_ONLY
from ppg2ecg.errors import InputError, collecting
from ppg2ecg.recording import Recording

Row = dict[str, Any]

_TRIALS = {PPG_ONLY: ("ppg_only", "PpgOnly"), PAPER: ("ecg_timed", "EcgTimed")}
_PARTS = ("", "_p", "_qrs", "_t")
_NOTHING_DRAWN = {
    **{f"rho{part}": 0.0 for part in _PARTS},
    **{f"rrmse{part}": 1.0 for part in _PARTS},
    "coverage": 0.0,
}


@dataclass(frozen=True, eq=False)
class Scores:
    """What one record gave under some conditions of one protocol.

    Attributes:
        rows: For each condition, a row for its method and for each of its baselines.
        model: The personal model of the first condition from the PPG alone.
    """

    rows: list[list[Row]]
    strip: Strip | None = None
    model: Any = None


def _trial(protocol: str) -> type[Trial]:
    module, name = _TRIALS[protocol]
    return getattr(importlib.import_module(f"cohorts.protocols.{module}"), name)


def read(entry: Entry) -> Recording:
    """Read a record under the cohort's names, which the models then carry."""
    recording = entry.read()
    own = recording.ecg_clock and replace(recording.ecg_clock, source="")
    return replace(recording, name=entry.name, subject=entry.subject, source="", ecg_clock=own)


def screen(entry: Entry, calibration: float) -> Mapping[str, Any] | Refusal:
    """Check that the test part has an ECG to score against. The PPG's quality plays no part."""
    from ppg2ecg.evaluation.scoring import truth_of

    recording = read(entry)
    # Which part of a second file's ECG is scored depends on the PPG, so the whole is checked.
    ecg = Recording(ecg=recording.ecg) if recording.ecg_clock else recording.split(calibration)[1]
    try:
        truth_of(ecg)
    except InputError as error:
        return Refusal(error.message)
    facts = {key: recording.meta.get(key) for key in ("age", "weight", "sex")}
    return facts | {"duration_s": recording.duration_s}


def refused(condition: Condition, reason: str) -> list[Row]:
    """A refusal is scored as an ECG of zeros, so that it stays in every mean."""
    row = _NOTHING_DRAWN | {"refused": True, "note": reason}
    if condition.protocol == PPG_ONLY:
        row |= {"rho_shifted": 0.0, "r_f1": 0.0}
    if condition.protocol == PPG_ONLY or condition.segmentation == "o2o":
        row["rho_aligned"] = 0.0
    return [{"method": name, **row} for name in (condition.method, *condition.baselines)]


def scored(
    condition: Condition, scores: Mapping[str, Mapping[str, float]], doubts: Sequence[str]
) -> list[Row]:
    notes = {"refused": False, "note": " ".join(doubts)}
    return [{"method": m, **scores[m], **notes} for m in (condition.method, *condition.baselines)]


def _score(trial: Trial, condition: Condition, shared: Any, earlier: list[str]) -> Scores:
    if isinstance(shared, Refusal):
        raise InputError(shared.reason)
    with collecting() as doubts:
        model = trial.personal(condition, shared) if condition.mode == "sd" else shared
        if model is None:
            return Scores([[]])
        scores, strip = trial.score(model, condition)
    personal = condition.protocol == PPG_ONLY and not (condition.shared or condition.calibration_s)
    return Scores([scored(condition, scores, earlier + doubts)], strip, model if personal else None)


def score_record(
    entry: Entry,
    calibration: float,
    conditions: Sequence[Condition],
    models: Mapping[str, Any],
    lends_to: Sequence[Condition] = (),
) -> Scores | WithBulk:
    """Score a record under conditions of one protocol.

    Args:
        entry, calibration: The record, and the share of it that is fitted on.
        conditions: What to score.
        models: The shared models that they need, by label.
        lends_to: The shared models that this record is to contribute to. What they need of it
            is the bulk of the result.
    """
    recording = read(entry)
    try:
        with collecting() as doubts:
            trial = _trial([*conditions, *lends_to][0].protocol)(recording, calibration)
    except InputError as error:
        return Scores([refused(condition, error.message) for condition in conditions])
    parts = []
    for condition in conditions:
        try:
            parts.append(
                _score(
                    trial, condition, condition.shared and models[condition.shared.label], doubts
                )
            )
        except InputError as error:
            reason = error.message.removeprefix(f"{entry.name}: ")
            parts.append(Scores([refused(condition, reason)]))
    contribution = None
    with suppress(InputError):
        contribution = trial.contribution(lends_to) if lends_to else None
    scores = Scores(
        [part.rows[0] for part in parts],
        next((part.strip for part in parts if part.strip), None),
        next((part.model for part in parts if part.model), None),
    )
    return scores if contribution is None else WithBulk(scores, contribution)


def needed(contribution: Any, conditions: Sequence[Condition]) -> Any:
    """Return as much of a record's contribution as these shared models are fitted on."""
    return contribution and _trial(conditions[0].protocol).needed(contribution, conditions)


def fit_shared(total: Any, conditions: Sequence[Condition]) -> dict[str, Any]:
    """Fit each condition's model on the summed contributions, or say why it cannot be."""
    models = {}
    for condition in conditions:
        try:
            if total is None:
                raise InputError("None of the records to fit on is clean enough.")
            models[condition.label] = _trial(condition.protocol).fit(total, condition)
        except InputError as error:
            models[condition.label] = Refusal(error.message)
    return models
