"""Scoring a record with weights that never saw its person.

$PPG2ECG_FOLDS names a folder with what `tools/pulse_train/learn.py --without-fold K --out
without-K.npz` wrote, for K of 0 and 1. A record that nothing learns from gets the shipped weights.
"""

import csv
import os
import sys
from pathlib import Path

from ppg2ecg.signal.ppg import network

DATA = Path(os.environ.get("PPG2ECG_DATA", "."))
_SHIPPED = network.WEIGHTS
with (Path(__file__).parents[1] / "tools/pulse_train/records.csv").open() as _file:
    FOLD_OF = {DATA / row["record"]: int(row["fold"]) for row in csv.DictReader(_file)}


def hold_out(record: Path | str) -> None:
    """From now on, use weights that did not learn from this record's person."""
    fold = FOLD_OF.get(Path(record))
    if fold is not None and "PPG2ECG_FOLDS" not in os.environ:
        sys.exit(f"The shipped weights learned from {record}. Set PPG2ECG_FOLDS: see {__file__}.")
    network.WEIGHTS = (
        _SHIPPED if fold is None else Path(os.environ["PPG2ECG_FOLDS"], f"without-{fold}.npz")
    )
