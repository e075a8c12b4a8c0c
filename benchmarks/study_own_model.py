"""The tutorial's neural network beside our model, on the open sets.

python benchmarks/study_own_model.py OUT [JOBS]
"""

import os
import sys
from pathlib import Path

from open_sets import print_table
from study_accuracy import STUDIES

import cohorts

MLP = f"{Path(__file__).absolute().parents[1] / 'examples' / 'mlp.py'}:Mlp"
SCORES = {"rho": "rho", "rho_shifted": "Shifted rho", "r_f1": "R-peak F1"}


def main(out: str, jobs: str = "1") -> None:
    rows = []
    for title, name in STUDIES.items():
        study = cohorts.Study(cohort=name, experiment=cohorts.Experiment(methods=["ridge", MLP]))
        data = Path(os.environ["PPG2ECG_DATA"], name)
        results = cohorts.run_study(study, data, Path(out, name), jobs=int(jobs)).results
        by_record = results.pivot_table("rho", "record", "method")
        for method in ("ridge", "Mlp", "template"):
            own = results[results["method"] == method]
            figures = [*own[list(SCORES)].mean(), own["qrs_ratio"].median()]
            best = (by_record[["ridge", "Mlp", "template"]].idxmax(axis=1) == method).sum()
            rows.append(
                [f"{title} ({len(own)})", f"`{method}`", *(f"{x:.3f}" for x in figures), best]
            )
    print_table(["Set", "Method", *SCORES.values(), "QRS height", "Records where best"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
