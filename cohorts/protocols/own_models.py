"""A user's own classes in a study. A fitted one cannot be stored, so one task fits and scores."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from cohorts.config.conditions import Condition
from cohorts.config.definition import Study
from cohorts.datasets.entries import Entry
from cohorts.execution.attempts import Call, Reading
from cohorts.execution.cache import key_of
from cohorts.execution.own_code import OwnClass
from cohorts.execution.tasks import Refusal, Tasks
from cohorts.protocols import work
from cohorts.protocols.pools import Pool, pools_of
from cohorts.protocols.selection import Member
from ppg2ecg.errors import InputError, collecting


def classes_of(study: Study) -> dict[str, OwnClass]:
    """Load the user's classes that a study names."""
    from ppg2ecg.evaluation.external.own_model import class_of

    return {name: OwnClass(class_of(method.source)) for name, method in study.own_methods.items()}


def fit_and_score(
    make: Callable[[], Any],
    condition: Condition,
    calibration: float,
    fitted: Sequence[Entry],
    scored: Sequence[Entry],
) -> list[list[work.Row]] | Refusal:
    """Fit on the calibration parts of some records, and give the rows of each of the others."""
    from cohorts.protocols.ppg_only import PpgOnly
    from ppg2ecg.evaluation.external import own_model
    from ppg2ecg.evaluation.ppg_only import evaluate_other

    parts = []
    for entry in fitted:
        with suppress(InputError), collecting():
            parts.append(PpgOnly(work.read(entry), calibration).calibration_for(condition))
    if not parts:
        return Refusal("None of the records to fit on has its two signals on one clock.")
    recordings = [own_model.handed_over(part) for part in parts if part is not None]
    if not recordings:
        return [[] for _ in scored]
    del parts
    model = make()
    try:
        with collecting() as fitting, warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            model.fit(recordings)
    except InputError as error:
        return Refusal(error.message)

    fitting += dict.fromkeys(f"{w.category.__name__}: {w.message}" for w in raised)

    def rows_of(entry: Entry) -> list[work.Row]:
        try:
            test = PpgOnly(work.read(entry), calibration).test
            with collecting() as doubts:
                result = evaluate_other(condition.method, own_model.infer(model, test), test, None)
        except InputError as error:
            return work.refused(condition, error.message)
        return work.scored(condition, result.scores, fitting + doubts)

    return [rows_of(entry) for entry in scored]


class OwnModels:
    """Runs the conditions of a study that name a user's class."""

    def __init__(
        self, study: Study, classes: Mapping[str, OwnClass], members: Sequence[Member], tasks: Tasks
    ) -> None:
        self._study, self._classes, self._members, self._tasks = study, classes, members, tasks
        self._done: list[tuple[str, Condition, Pool]] = []

    def run(self, conditions: Sequence[Condition]) -> None:
        entries = [member.entry for member in self._members]
        alone = [Pool((place,), (place,)) for place in range(len(entries))]
        fits = [
            (condition, pool)
            for condition in conditions
            for pool in (
                alone if condition.mode == "sd" else pools_of(entries, condition.mode, self._study)
            )
        ]
        fits.sort(key=lambda fit: -len(fit[1].fitted))  # The longest first, so none is left over.
        calls = (self._task(*fit) for fit in fits)
        self._tasks.run("Fitting and scoring your models", calls, len(fits))

    def _task(self, condition: Condition, pool: Pool) -> tuple[str, Call]:
        kind, share = self._classes[condition.method], self._study.calibration
        sides = [[self._members[place] for place in side] for side in (pool.fitted, pool.scored)]
        key = key_of("own", kind.digest, condition, share, [[m.key for m in s] for s in sides])
        self._done.append((key, condition, pool))
        entries = ([member.entry for member in side] for side in sides)
        inputs = tuple(dict.fromkeys(member.input for side in sides for member in side))
        return key, Reading(partial(fit_and_score, kind, condition, share, *entries), inputs)

    def rows(self) -> Iterator[tuple[int, Condition, list[work.Row]]]:
        """Yield each scored record's place, with a condition and its rows."""
        for key, condition, pool in self._done:
            value: Any = self._tasks.value(key)
            if isinstance(value, Refusal):
                value = [work.refused(condition, value.reason)] * len(pool.scored)
            for place, rows in zip(pool.scored, value, strict=True):
                yield place, condition, rows
