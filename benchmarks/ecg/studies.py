"""New people and short calibrations, as `ppg2ecg study` scores them, with the shipped weights."""

import tempfile

import pandas as pd

import cohorts
from benchmarks import data
from benchmarks.tables import Row, Tables, beside, number, percent

COHORTS = {"CapnoBase": "capnobase", "BIDMC": "bidmc", "PERform AF": "perform-af"}
LENGTHS_S = (15, 30, 60, 240)


def studied(cohort: str) -> dict[str, pd.DataFrame]:
    experiment = cohorts.Experiment(modes=["sd", "loso"], calibration_s=LENGTHS_S)
    study = cohorts.Study(cohort=cohort, folds=5, experiment=experiment)
    with tempfile.TemporaryDirectory() as out:
        return dict(cohorts.run_study(study, data.folder() / cohort, out).tables)


def new_people_row(name: str, results: pd.DataFrame) -> Row:
    x = results.groupby(["mode", "method"])[["rho", "rho_shifted"]].mean()
    ours, template = x.loc["loso", "ridge"], x.loc["loso", "template"]
    rows = results.query("mode == 'loso' and method == 'ridge'")
    return {
        "Model of other people (records)": f"{name} ({len(rows)})",
        "Drawn": percent(rows.coverage.fillna(0)),
        "rho (template)": beside(ours.rho, template.rho),
        "Shifted rho (template)": beside(ours.rho_shifted, template.rho_shifted),
        "A personal model's rho": number(x.loc["sd", "ridge"].rho, 2),
    }


def length_rows(name: str, sweeps: pd.DataFrame) -> list[Row]:
    return [
        {"rho (refused), by calibration": name + (", with a prior" if prior else "")}
        | {
            f"{seconds:g} s": f"{number(x.rho.mean(), 2)} ({x.refused.sum()})"
            for seconds, x in own.groupby("calibration_s")
        }
        for prior, own in sweeps.query("method == 'ridge'").groupby("prior")
    ]


def run() -> Tables:
    done = {name: studied(cohort) for name, cohort in COHORTS.items()}
    yield "new-people", [new_people_row(name, x["results"]) for name, x in done.items()]
    yield "calibration", [row for name, x in done.items() for row in length_rows(name, x["sweeps"])]
