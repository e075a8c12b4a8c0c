"""A study from Python: how much calibration does a personal model need?

ppg2ecg demo --out demo
python examples/study.py demo/cohort/labels.csv calibration-study
"""

import sys

from cohorts import Experiment, Study, run_study

STUDY = Study(
    title="How much calibration is enough?",
    cohort="manifest",
    experiment=[Experiment(modes=["sd"], calibration_s=[15, 30, 120])],
)


def main(manifest: str, out: str) -> None:
    finished = run_study(STUDY, manifest, out)
    for row in finished.exclusions.itertuples():
        print(f"Left out {row.record}: {row.reason}")
    if "sweeps" in finished.tables:
        sweeps = finished.tables["sweeps"].query("method == 'ridge'")
        print("Mean rho by seconds of calibration, without and with a prior:")
        print(sweeps.pivot_table("rho", "calibration_s", "prior").round(3))
    print(f"The report is {finished.folder / 'report.html'}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
