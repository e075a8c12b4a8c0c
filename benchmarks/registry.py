"""Every benchmark. Each is a module whose `run()` yields the names and the rows of its tables."""

import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import NamedTuple


class Benchmark(NamedTuple):
    """`minutes` are rough, on one core. One that is `timed` needs a quiet machine."""

    subject: str
    name: str
    minutes: float
    about: str
    tables: str
    timed: bool = False

    def load(self) -> ModuleType:
        return importlib.import_module(f"benchmarks.{self.subject}.{self.name}")


BENCHMARKS = [
    Benchmark("pulse", "wrist", 1, "Beats and rate at the wrist", "wrist-beats wrist-rate"),
    Benchmark("pulse", "detectors", 1, "Detectors of pulses and R peaks", "pulses r-peaks"),
    Benchmark("pulse", "estimators", 0.5, "Rate estimators on a treadmill", "estimators"),
    Benchmark("pulse", "variability", 1, "RMSSD, and faulty intervals", "rmssd faulty-intervals"),
    Benchmark("pulse", "landmarks", 1, "The wave, beside $PPG2ECG_PYPPG's pyPPG", "landmarks"),
    Benchmark("pulse", "breathing", 1, "The breathing rate", "breathing"),
    Benchmark("rhythm", "healthy", 1, "False events", "false-events sensor-faults"),
    Benchmark("rhythm", "patients", 1, "Events in intensive care", "alarms af-time confidence"),
    Benchmark("rhythm", "af", 2, "Classifying AF", "af-answers af-features zhu-classifier"),
    Benchmark("rhythm", "six_rhythms", 7, "Classifying 10 s clips", "six-rhythms"),
    Benchmark(
        "ecg",
        "soon",
        3,
        "The minutes after calibration, and none",
        "soon uncertainty generic intervals alternatives-soon",
    ),
    Benchmark("ecg", "later", 2, "Later hours and sessions", "later refresh alternatives-later"),
    Benchmark("ecg", "reassurance", 0.5, "Odd beats drawn as ordinary", "reassurance"),
    Benchmark("ecg", "two_devices", 2, "Two clocks", "two-devices pairing"),
    Benchmark("ecg", "recorded", 1, "The delineator and the screen", "delineation screen"),
    Benchmark("ecg", "paper", 3, "Zhu's table 5.1 and dictionaries", "zhu-table dictionaries"),
    Benchmark("ecg", "studies", 4, "New people, short calibration", "new-people calibration"),
    Benchmark("video", "fingertips", 0.5, "Fingertips on a phone", "fingertips"),
    Benchmark("video", "faces", 5, "Faces, by how they were recorded", "faces"),
    Benchmark("video", "methods", 4, "The published methods", "video-methods scenes"),
    Benchmark("cost", "live", 3, "What a short delay costs", "live"),
    Benchmark("cost", "speed", 4, "Time beside other libraries", "machine hour speed", timed=True),
    Benchmark("cost", "memory", 3, "Commands on days of signal", "memory", timed=True),
]


def named(words: Iterable[str]) -> list[Benchmark]:
    """The benchmarks that these names and subjects stand for, each once."""
    words = set(words)
    known = {"all", *(word for x in BENCHMARKS for word in (x.subject, x.name))}
    if unknown := words - known:
        raise ValueError(f"There is no benchmark or subject {', '.join(sorted(unknown))}.")
    return [x for x in BENCHMARKS if words & {"all", x.subject, x.name}]
