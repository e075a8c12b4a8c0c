"""Unseen subjects, other days and short calibration, by the shipped studies on the open sets.

python benchmarks/study_accuracy.py OUT [JOBS]
"""

import os
import sys
from pathlib import Path

from open_sets import print_table

import cohorts

STUDIES = {"CapnoBase": "capnobase", "BIDMC": "bidmc", "PERform AF": "perform-af"}


def main(out: str, jobs: str = "1") -> None:
    modes, sweeps, seconds = [], [], []
    for title, name in STUDIES.items():
        data = Path(os.environ["PPG2ECG_DATA"], name)
        tables = cohorts.run_study(name, data, Path(out, name), jobs=int(jobs)).tables
        results = tables["results"].query("protocol == 'ppg-only'")
        for mode, rows in results.query("mode in ('loso', 'days')").groupby("mode", sort=False):
            rho = rows.groupby("method")["rho"].mean()
            same = results[results["record"].isin(rows["record"])]
            personal = same.query("mode == 'sd' and method == 'ridge'")["rho"].mean()
            counts = rows[["record", "subject"]].nunique()
            means = (f"{x:.2f}" for x in (rho["ridge"], rho["template"], personal))
            modes.append([title, f"`{mode}`", *counts, *means])
        swept = tables["sweeps"].query("protocol == 'ppg-only' and method == 'ridge'")
        table = swept.pivot_table("rho", "prior", "calibration_s")
        seconds = [f"{column:g} s" for column in table]
        for prior, row in table.iterrows():
            sweeps.append([title, "yes" if prior else "no", *(f"{x:.3f}" for x in row)])
    print_table(["Set", "Mode", "Records", "Subjects", "`ridge`", "`template`", "`sd`"], modes)
    print_table(["Set", "Prior", *seconds], sweeps)


if __name__ == "__main__":
    main(*sys.argv[1:])
