"""The data sets under $PPG2ECG_DATA, each record read with weights that never saw its person.

`folds/without-K.npz` is what `tools/pulse_train/learn.py --without-fold K --steps 9000` wrote.
Learn both again when the network or its lessons change.
"""

import csv
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import ppg2ecg
from ppg2ecg.signal.ppg import network

FOLDS = Path(__file__).with_name("folds")
SETS = {
    "CapnoBase": "capnobase/*.mat",
    "BIDMC": "bidmc/bidmc??.hea",
    "PERform AF": "perform-af/*/*.hea",
    "Alarms": "alarms/*.hea",
    "MIMIC-IV": "mimic4/waves/*/*/*/85594648_0001.hea",
    "Strap": "two-devices/*/ppg.csv.gz",
    "Exercise": "exercise/*.csv.gz",
    "Watch": "wrist/galaxy/P??.csv.gz",
    "Treadmill": "wrist/treadmill/*.hea",
    "E4": "wrist/e4/*.zip",
    "TROIKA": "troika/*[0-9].mat",
    "Six rhythms": "rhythms/*.npz",
    "LUDB": "ludb/*.hea",
    "UBFC": "ubfc/*/vid.*",
    "Fingertips": "fingertip/*/PPG.csv",
}
BEDSIDE = ("CapnoBase", "BIDMC", "PERform AF")
HELD_OUT, TUNED_ON = PARTS = ("held out", "tuned on")
GOOD = 0.5
"""The quality from which a beat or a window is good, and the confidence from which one is sure."""

with (Path(__file__).parents[1] / "tools/pulse_train/records.csv").open() as _file:
    _FOLD_OF = {row["record"]: int(row["fold"]) for row in csv.DictReader(_file)}


def folder() -> Path:
    return Path(os.environ["PPG2ECG_DATA"]).absolute()


class Record(NamedTuple):
    """`fold` is its person's among the network's lessons, or None if it learned nothing here.

    `part` says whether the limits of the pulse's measures were tuned on it: they were on fold 0,
    and in a set that has no folds on every other record.
    """

    set: str
    path: Path
    fold: int | None
    part: str

    @property
    def group(self) -> str:
        return f"{self.set}, {self.part}"

    def read(self) -> ppg2ecg.Recording:
        if self.set == "Strap":
            pair = ppg2ecg.read(self.path, ecg_from=self.path.with_name("ecg.csv.gz"))
            return replace(pair, name=self.path.parent.name, subject=self.path.parent.name[0])
        if self.set == "Exercise":
            table = pd.read_csv(self.path, header=None)
            return ppg2ecg.Recording.from_arrays(table[2], table[3], fs=50, name=self.path.name)
        return ppg2ecg.read(self.path, fs=125 if self.set == "TROIKA" else None)

    def chest_r_s(self) -> np.ndarray:
        """The reference R times that come with a wrist's record."""
        name = self.path.name.split(".")[0] + ".beats.csv.gz"
        return pd.read_csv(self.path.with_name(name)).time_s.to_numpy()


def records(*sets: str) -> list[Record]:
    found = []
    for name in sets:
        paths = sorted(folder().glob(SETS[name]))
        if not paths:
            raise FileNotFoundError(f"Found no {SETS[name]} under {folder()}.")
        if name == "LUDB":
            paths.sort(key=lambda path: int(path.stem))
        for k, path in enumerate(paths):
            fold = _FOLD_OF.get(path.relative_to(folder()).as_posix())
            tuned_on = (k % 2 if fold is None else fold) == 0
            found.append(Record(name, path, fold, TUNED_ON if tuned_on else HELD_OUT))
    return found


def unseen(chosen: Iterable[Record]) -> Iterator[Record]:
    """Give each record, and until the next is asked for use weights that never saw its person."""
    for record in chosen:
        if record.fold is None:
            yield record
        else:
            with patch.object(network, "WEIGHTS", FOLDS / f"without-{record.fold}.npz"):
                yield record


def each(*sets: str) -> Iterator[Record]:
    return unseen(records(*sets))


def is_true_alarm(record: Record) -> bool:
    return "True alarm" in record.path.read_text()


def has_af(record: Record) -> bool:
    return "non_af" not in record.path.name


def folds_by_subject(recordings: list[ppg2ecg.Recording], folds: int = 5) -> list[int]:
    """Give each recording a fold, and those of one subject the same one."""
    subjects = [x.subject or x.name for x in recordings]
    order = sorted(set(subjects))
    return [order.index(subject) % folds for subject in subjects]
