"""A personal model hours later and in other sessions, as it is and after a short refresh."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.ecg import scores
from benchmarks.ecg.scores import attempt, scores_of, tested
from benchmarks.tables import Tables
from ppg2ecg import Recording

TUNED_UNTIL_S = 2.3 * 3600
REFRESH_S, REFRESHED_S = 30.0, 120.0

Test = dict[str, object]


def tests(calibration: Recording, later: list[tuple[str, str, Recording]]) -> Iterator[Test]:
    """Each later recording comes with the names of its data and of its part of them."""
    model = attempt(ppg2ecg.fit, calibration)
    qtc_ms = scores.corrected_qt_ms(calibration.require("ecg"))
    for name, part, recording in later:
        result = tested(recording, model)
        measures = scores_of(result) | scores.alternatives(recording, result, qtc_ms)
        yield {"data": name, "group": f"{name}, {part}", **measures}


def people(name: str) -> Iterator[list[Recording]]:
    """The sessions of each person who has several, under weights that never saw the person."""
    sessions = defaultdict(list)
    for record in data.records(name):
        recording = record.read()
        person = record.path.name.split("_")[0] if name == "Exercise" else recording.subject
        sessions[person or record.path].append((record, recording))
    for own in sessions.values():
        if len(own) > 1:
            for _ in data.unseen([own[0][0]]):
                yield [recording for _, recording in own]


def hours() -> Iterator[Test]:
    recording = data.records("MIMIC-IV")[0].read()
    edges = {
        data.HELD_OUT: np.linspace(TUNED_UNTIL_S, recording.end_s, 5),
        data.TUNED_ON: np.linspace(360, TUNED_UNTIL_S, 5),
    }
    later = [
        ("MIMIC-IV, hours later", part, recording.crop(*span))
        for part, own in edges.items()
        for span in pairwise(own)
    ]
    yield from tests(recording.crop(60, 360), later)


def strap() -> Iterator[Test]:
    """Sessions are named like a02-seated, and the even ones were tuned on."""
    for first, *others in people("Strap"):
        later = [
            (f"Strap, {x.name[4:]}", data.HELD_OUT if int(x.name[1:3]) % 2 else data.TUNED_ON, x)
            for x in others
        ]
        yield from tests(first, later)


def cycling() -> Iterator[Test]:
    for sessions in people("Exercise"):
        later = [("Rest, then cycling", "partly tuned on", x) for x in sessions if "bike" in x.name]
        for rest in (x for x in sessions if "static_level1" in x.name):
            yield from tests(rest, later)


def days() -> Iterator[Test]:
    for sessions in people("BIDMC"):
        for day in sessions:
            others = [("BIDMC, another day", data.TUNED_ON, x) for x in sessions if x is not day]
            yield from tests(day, others)


def refreshed(name: str) -> Iterator[Test]:
    for first, *later in people(name):
        earlier = attempt(ppg2ecg.fit, first)
        for session in later:
            models, test = [None] * 3, session
            if (aligned := attempt(ppg2ecg.align, session)) is not None:
                cut_s = aligned.require("ecg").start_s + REFRESH_S
                new, test = aligned.crop(None, cut_s), aligned.crop(cut_s, cut_s + REFRESHED_S)
                models = [earlier, *(attempt(ppg2ecg.fit, new, prior=x) for x in (None, earlier))]
            labels = "the earlier model", "30 s of new ECG", "30 s with the earlier model as prior"
            for label, model in zip(labels, models, strict=True):
                yield {"group": f"{name}: {label}", **scores_of(tested(test, model))}


def run() -> Tables:
    table = pd.DataFrame([*hours(), *strap(), *cycling(), *days()]).sort_values("group")
    yield "later", scores.rho_rows("Later use", table)
    yield "alternatives-later", list(scores.alternative_rows(table.assign(group=table["data"])))
    table = pd.DataFrame([*refreshed("BIDMC"), *refreshed("Strap")])
    yield "refresh", scores.rho_rows("A later session", table)
