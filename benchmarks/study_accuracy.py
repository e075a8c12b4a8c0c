"""Unseen subjects, other days and short calibration, by the shipped studies on the open sets.

python benchmarks/study_accuracy.py OUT [JOBS]
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

from open_sets import print_table

import cohorts

STUDIES = {"CapnoBase": "capnobase", "BIDMC": "bidmc", "PERform AF": "perform-af"}


def main(out: str, jobs: str = "1") -> None:
    modes, sweeps, seconds = [], [], []
    for title, name in STUDIES.items():
        shipped, data = cohorts.read_study(name), Path(os.environ["PPG2ECG_DATA"], name)
        first = shipped.experiment[0]  # From the PPG alone. The pooled modes have paper.py.
        needed = replace(first, modes=[mode for mode in first.modes if mode != "si"])
        study = replace(shipped, experiment=needed)
        tables = cohorts.run_study(study, data, Path(out, name), jobs=int(jobs)).tables
        results = tables["results"]
        for mode, rows in results.query("mode in ('loso', 'days')").groupby("mode", sort=False):
            means = rows.groupby("method")[["rho", "rho_shifted"]].mean()
            same = results[results["record"].isin(rows["record"])]
            personal = same.query("mode == 'sd' and method == 'ridge'")["rho"].mean()
            counts = rows[["record", "subject"]].nunique()
            figures = (*means.loc["ridge"], *means.loc["template"], personal)
            modes.append([title, f"`{mode}`", *counts, *(f"{x:.2f}" for x in figures)])
        swept = tables["sweeps"].query("method == 'ridge'")
        table = swept.pivot_table("rho", "prior", "calibration_s")
        seconds = [f"{column:g} s" for column in table]
        for prior, row in table.iterrows():
            sweeps.append([title, "yes" if prior else "no", *(f"{x:.3f}" for x in row)])
    scores = ["rho", "Shifted", "`template`", "`template`, shifted", "`sd` rho"]
    print_table(["Set", "Mode", "Records", "Subjects", *scores], modes)
    print_table(["Set", "Prior", *seconds], sweeps)


if __name__ == "__main__":
    main(*sys.argv[1:])
