"""The classifier on PERform AF's long records, and on the six rhythms' 10 s clips.

python benchmarks/classification.py af [ARGUMENTS of `ppg2ecg classify evaluate`]
python benchmarks/classification.py rhythms [FOLDS]
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from open_sets import print_table

from ppg2ecg import Recording, SignalWarning
from ppg2ecg.cli import main as cli
from ppg2ecg.diagnosis import Case
from ppg2ecg.diagnosis.classifier import fit_cohort
from ppg2ecg.diagnosis.cohort import gather
from ppg2ecg.diagnosis.experiments.findings import evaluate_cohort
from ppg2ecg.io.tables import write_table

DATA = Path(os.environ.get("PPG2ECG_DATA", "."))
RHYTHMS = ["Sinus", "PVC", "PAC", "VT", "SVT", "AF"]


def af(*arguments: str) -> None:
    headers = sorted((DATA / "perform-af").resolve().glob("*/*.hea"))
    rows = [(h, h.stem, "non-AF" if "non_af" in h.stem else "AF") for h in headers]
    with tempfile.TemporaryDirectory() as folder:
        labels = f"{folder}/perform-af.csv"
        write_table(pd.DataFrame(rows, columns=["record", "subject", "label"]), labels)
        sys.exit(cli(["classify", "evaluate", labels, "--paper", "--inferred", *arguments]))


def rhythms(folds: str = "10") -> None:
    """A clip that is declined or unsure counts as wrong."""
    warnings.simplefilter("ignore", SignalWarning)
    cases = []
    for path in sorted((DATA / "rhythms").glob("*.npz")):
        with np.load(path) as patient:
            for clip, label in zip(patient["clips"], patient["labels"], strict=True):
                cases.append(Case(Recording.from_arrays(clip, fs=100), path.stem, RHYTHMS[label]))
    began = time.process_time()
    cohort = gather(cases)
    fit_cohort(cohort, "auto")
    print(f"Fitting {len(cases)} clips took {time.process_time() - began:.0f} s of CPU.")
    findings = evaluate_cohort(cohort, "auto", folds=int(folds))
    print(*findings.verdicts(), sep="\n")
    records = findings.to_dataframe().fillna({"predicted": "Declined"})
    counts = pd.crosstab(records["label"], records["predicted"])
    counts = counts.reindex(
        RHYTHMS, columns=[*RHYTHMS, "Declined", "unsure"], fill_value=0
    ).to_numpy()
    sensitivity = counts.diagonal() / counts.sum(axis=1)
    print(f"Accuracy {counts.trace() / counts.sum():.3f}, sensitivity {sensitivity.mean():.3f}\n")
    rows = zip(RHYTHMS, *counts.T, map("{:.2f}".format, sensitivity), strict=True)
    print_table(["True rhythm", *RHYTHMS, "Declined", "Unsure", "Sensitivity"], rows)


if __name__ == "__main__":
    part, *rest = sys.argv[1:] or ["af"]
    {"af": af, "rhythms": rhythms}[part](*rest)
