"""The classifier on PERform AF's long records, and on the six rhythms' 10 s clips.

python benchmarks/classification.py af [ARGUMENTS of `ppg2ecg classify evaluate`]
python benchmarks/classification.py rhythms [FOLDS]
python benchmarks/classification.py healthy
"""

import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
from folds import DATA, hold_out
from open_sets import print_table

from ppg2ecg import InputError, Recording, SignalWarning
from ppg2ecg.cli import main as cli
from ppg2ecg.diagnosis import Case, fit_classifier, load_classifier
from ppg2ecg.diagnosis.classifier import fit_cohort
from ppg2ecg.diagnosis.cohort import gather
from ppg2ecg.diagnosis.experiments.findings import evaluate_cohort
from ppg2ecg.io.tables import write_table

RHYTHMS = ["Sinus", "PVC", "PAC", "VT", "SVT", "AF"]


def af(*arguments: str) -> None:
    headers = sorted((DATA / "perform-af").resolve().glob("*/*.hea"))
    rows = [(h, h.stem, "non-AF" if "non_af" in h.stem else "AF") for h in headers]
    with tempfile.TemporaryDirectory() as folder:
        labels = f"{folder}/perform-af.csv"
        write_table(pd.DataFrame(rows, columns=["record", "subject", "label"]), labels)
        sys.exit(cli(["classify", "evaluate", labels, "--paper", "--inferred", *arguments]))


def healthy() -> None:
    """A classifier of PERform AF and the generic one, on healthy adults and on its patients."""
    warnings.simplefilter("ignore", SignalWarning)
    patients = sorted(DATA.glob("perform-af/*/*.hea"))
    truth = ["non-af" if "non_af" in x.name else "af" for x in patients]
    own = fit_classifier(list(map(Case, patients, map(str, patients), truth)))
    generic, answers = load_classifier("generic"), []
    sessions = sorted(DATA.glob("two-devices/*seated/ppg.csv.gz"))
    for name, classifier in ("Own", own), ("Generic", generic):
        print(f"{name}, healthy:", Counter(classifier.predict(x).label for x in sessions))
    for path, label in zip(patients, truth, strict=True):
        hold_out(path)
        with suppress(InputError):
            answers.append((label, generic.predict(path).label))
    print("Generic, held-out patients:", Counter(answers))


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
    {"af": af, "healthy": healthy, "rhythms": rhythms}[part](*rest)
