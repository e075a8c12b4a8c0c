"""rho against the length of calibration: python benchmarks/calibration_length.py

Calibration ends where the scored last 20 % begins. The prior is fitted on the other half of the
set's subjects.
"""

import warnings
from contextlib import suppress
from functools import reduce
from operator import add

import numpy as np
from open_sets import SETS, print_table, recordings

import ppg2ecg
from ppg2ecg.evaluation.scoring import score, truth_of
from ppg2ecg.models.fitting import fit_summary, summarize

LENGTHS_S = (15, 30, 60, 120, 240)


def population(records: list[ppg2ecg.Recording]) -> ppg2ecg.Model:
    summaries = []
    for recording in records:
        with suppress(ppg2ecg.InputError):
            summaries.append(summarize(recording))
    return fit_summary(reduce(add, summaries))


def sweep(recording: ppg2ecg.Recording, prior: ppg2ecg.Model) -> np.ndarray:
    """Shape (2, n_lengths): without the prior, and with it. A refusal scores zero."""
    calibration, test = recording.split()
    truth, scores = truth_of(test), np.zeros((2, len(LENGTHS_S)))
    for i, j in np.ndindex(scores.shape):
        with suppress(ppg2ecg.InputError):
            span = calibration.crop(calibration.end_s - LENGTHS_S[j])
            model = ppg2ecg.fit(span, prior=prior if i else None)
            scores[i, j] = score(truth, model.reconstruct(test))["rho"]
    return scores


def main() -> None:
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    rows = []
    for name in SETS:
        records = recordings(name)
        subjects = [recording.subject or recording.name for recording in records]
        halves = np.unique(subjects, return_inverse=True)[1] % 2
        priors = [
            population([r for r, h in zip(records, halves, strict=True) if h != k]) for k in (0, 1)
        ]
        means = np.mean([sweep(r, priors[h]) for r, h in zip(records, halves, strict=True)], axis=0)
        for label, row in zip((name, f"{name}, with a prior"), means, strict=True):
            rows.append([label, *(f"{x:.3f}" for x in row)])
    print_table(["Mean rho", *(f"{s} s" for s in LENGTHS_S)], rows)


if __name__ == "__main__":
    main()
