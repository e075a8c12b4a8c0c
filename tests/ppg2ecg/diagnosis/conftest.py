import pandas as pd
import pytest

from ppg2ecg import simulate
from ppg2ecg.diagnosis import Case, fit_classifier
from ppg2ecg.io.tables import write_table
from ppg2ecg.io.writers import write_recording


@pytest.fixture(scope="package")
def cases():
    """Six subjects: the odd ones have an irregular rhythm."""
    return [
        Case(
            simulate(130, fs=125, rate_bpm=66 + 4 * seed, irregular=0.2 * (seed % 2), seed=seed),
            f"subject{seed}",
            "irregular" if seed % 2 else "regular",
        )
        for seed in range(6)
    ]


@pytest.fixture(scope="package")
def classifier(cases):
    return fit_classifier(cases)


@pytest.fixture(scope="package")
def labels(cases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for case in cases:
        write_recording(case.record, folder / f"{case.subject}.hea")
    rows = [{"record": c.subject, "subject": c.subject, "label": c.label} for c in cases]
    write_table(pd.DataFrame(rows), folder / "labels.csv")
    return folder / "labels.csv"
