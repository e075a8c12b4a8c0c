"""The alarm records of the PhysioNet Challenge 2015 (Clifford et al.), in two halves."""

import os
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

ALARMS = {
    "a": "Asystole",
    "b": "Bradycardia",
    "t": "Tachycardia",
    "v": "Ventricular tachycardia",
    "f": "Flutter or fibrillation",
}
"""By the first letter of a record's name."""
HALVES = ("development", "held-out")


class Alarm(NamedTuple):
    path: Path
    letter: str
    true: bool
    half: str


def alarms() -> list[Alarm]:
    """Every record. Those of one alarm and verdict go to the two halves by turns."""
    paths = sorted(Path(os.environ.get("PPG2ECG_DATA", ".")).glob("alarms/*.hea"))
    if not paths:
        sys.exit("Found no alarms/*.hea. Set PPG2ECG_DATA to the folder that holds the data.")
    found, seen = [], Counter[tuple[str, bool]]()
    for path in paths:
        group = path.name[0], "True alarm" in path.read_text()
        found.append(Alarm(path, *group, HALVES[seen[group] % 2]))
        seen[group] += 1
    return found
