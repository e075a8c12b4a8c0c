"""The paired recordings under $PPG2ECG_DATA, and tables printed as the manual holds them."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from ppg2ecg.io import read
from ppg2ecg.recording import Recording

SETS = {
    "CapnoBase": "capnobase/*.mat",
    "BIDMC": "bidmc/bidmc??.hea",
    "PERform AF": "perform-af/*/*.hea",
}
FOLDS = 5


def recordings(name: str) -> list[Recording]:
    """Read every record of one of `SETS`."""
    paths = sorted(Path(os.environ.get("PPG2ECG_DATA", ".")).glob(SETS[name]))
    if not paths:
        sys.exit(f"Found no {SETS[name]}. Set PPG2ECG_DATA to the folder that holds the data.")
    return [read(path) for path in paths]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def folds_by_subject(records: Sequence[Recording]) -> list[int]:
    """Give each record one of `FOLDS` folds, and the records of one subject the same one."""
    subjects = [record.subject or record.name for record in records]
    order = sorted(set(subjects))
    return [order.index(subject) % FOLDS for subject in subjects]
