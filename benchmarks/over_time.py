"""Hours later, in another session and with no calibration: python benchmarks/over_time.py [PART...]

The parts are hours, strap, exercise, days, refresh and generic, and by default all are run. They
print the tables of docs/reconstruction.md. A session that is refused counts as rho 0.
"""

import itertools
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from open_sets import SETS, print_table, recordings

import ppg2ecg
from ppg2ecg import Model, Recording

DATA = Path(os.environ.get("PPG2ECG_DATA", "."))
MIMIC_IV = "mimic4/waves/p100/p10079700/85594648/85594648_0001.hea"
REFRESH_S = 30.0
HEADER = [
    "Calibration, then test",
    "Tests",
    "rho",
    "`template`",
    "Shifted rho",
    "`template`, shifted",
    "In the band",
    "Tests over 75 % in the band",
    "R peaks in their interval",
]

Rows = Iterator[list[object]]


def scores(recording: Recording, model: Model) -> dict[str, float]:
    try:
        found = ppg2ecg.evaluate(recording, model).scores
    except ppg2ecg.InputError as error:
        print(f"Counted as zero: {error}", file=sys.stderr)
        return dict.fromkeys(("rho", "rho_shifted", "template_rho", "template_rho_shifted"), 0.0)
    return found[model.method] | {f"template_{k}": v for k, v in found["template"].items()}


def row(label: str, tests: Iterable[dict[str, float]]) -> list[object]:
    table = pd.DataFrame(tests)
    means, band = table.mean(), table["band_coverage_shifted"].dropna()
    figures = [
        *means[["rho", "template_rho", "rho_shifted", "template_rho_shifted"]],
        band.mean(),
        (band > 0.75).mean(),
        means["r_interval_coverage"],
    ]
    return [label, len(table), *(f"{x:.3f}" for x in figures)]


def hours() -> Rows:
    recording = ppg2ecg.read(DATA / MIMIC_IV)
    model = ppg2ecg.fit(recording.crop(60, 360))
    edges = np.linspace(360, recording.end_s, 10)
    parts = [scores(recording.crop(*span), model) for span in itertools.pairwise(edges)]
    yield row("MIMIC-IV: 5 min, then the next 4.3 h", parts)
    yield row("The same, its last 1.4 h", parts[-3:])


@cache
def strap_sessions() -> list[Recording]:
    return [
        replace(
            ppg2ecg.read(folder / "ppg.csv.gz", ecg_from=folder / "ecg.csv.gz"),
            name=folder.name,
            subject=folder.name[0],
        )
        for folder in sorted((DATA / "two-devices").glob("*-*"))
    ]


def strap() -> Rows:
    """The clocks come first from each session's unscored start, then from all of its beats."""
    first = {s.subject: ppg2ecg.fit(s) for s in strap_sessions() if "01-" in s.name}
    later = [s for s in strap_sessions() if "01-" not in s.name]
    found = {s.name: scores(s, first[s.subject]) for s in later}
    yield row("Strap and oximeter: the first session, then all others", found.values())
    for posture in ("seated", "walking"):
        yield row(f"The same, {posture}", (x for name, x in found.items() if posture in name))
    aligned = (scores(ppg2ecg.align(s), first[s.subject]) for s in later)
    yield row("The same, all, with the clocks found from the whole session", aligned)


def exercise() -> Rows:
    def session(path: Path) -> Recording:
        table = pd.read_csv(path, header=None)
        return Recording.from_arrays(table[2], table[3], fs=50, name=path.name)

    tests = []
    for rest in sorted((DATA / "exercise").glob("*_static_level1.csv.gz")):
        model = ppg2ecg.fit(session(rest))
        cycling = sorted(rest.parent.glob(f"{rest.name.split('_')[0]}_bike*"))
        tests += [scores(session(path), model) for path in cycling]
    yield row("Exercise: 2 min at rest, then cycling", tests)


@cache
def bidmc_days() -> list[list[Recording]]:
    """The records of each patient who has several."""
    records = sorted(recordings("BIDMC"), key=lambda record: str(record.subject))
    patients = [list(days) for _, days in itertools.groupby(records, lambda r: r.subject)]
    return [days for days in patients if len(days) > 1]


def days() -> Rows:
    one, several = [], []
    for records in bidmc_days():
        for day in records:
            model, others = ppg2ecg.fit(day), [r for r in records if r is not day]
            one += [scores(other, model) for other in others]
            if len(others) > 1:
                several.append(scores(day, ppg2ecg.fit(others)))
    yield row("BIDMC: one day, then another", one)
    yield row("BIDMC: three days, then the fourth", several)


def refresh() -> Rows:
    """A later session's first 30 s calibrate, and its next 2 min are scored."""
    people = {
        "BIDMC": bidmc_days(),
        "Strap": [[s for s in strap_sessions() if s.subject == who] for who in "ab"],
    }
    for name, sessions in people.items():
        tests: dict[str, list[dict[str, float]]] = {}
        for first, *later in sessions:
            earlier = ppg2ecg.fit(first)
            for session in map(ppg2ecg.align, later):
                cut_s = session.require("ecg").start_s + REFRESH_S
                new, test = session.crop(None, cut_s), session.crop(cut_s, cut_s + 120)
                models = {
                    "the earlier model": earlier,
                    "30 s alone": ppg2ecg.fit(new),
                    "30 s with it as the prior": ppg2ecg.fit(new, prior=earlier),
                }
                for label, model in models.items():
                    tests.setdefault(label, []).append(scores(test, model))
        yield from (row(f"{name}, a later session: {k}", found) for k, found in tests.items())


def generic() -> Rows:
    model = ppg2ecg.load_model("generic")
    for name in SETS:
        tests = (scores(record.split()[1], model) for record in recordings(name))
        yield row(f"No calibration: {name}, the last 20 %", tests)


def main() -> None:
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    parts = {part.__name__: part for part in (hours, strap, exercise, days, refresh, generic)}
    print_table(HEADER, (line for name in sys.argv[1:] or parts for line in parts[name]()))


if __name__ == "__main__":
    main()
