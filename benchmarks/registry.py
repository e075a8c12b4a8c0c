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
    Benchmark("pulse", "wrist", 0.5, "Beats and rate at the wrist", "wrist-beats wrist-rate"),
    Benchmark("pulse", "detectors", 0.5, "Detectors of pulses and R peaks", "pulses r-peaks"),
    Benchmark("pulse", "estimators", 0.2, "Rate estimators on a treadmill", "estimators"),
    Benchmark("pulse", "variability", 1.5, "RMSSD, and faulty intervals", "rmssd faulty-intervals"),
    Benchmark("pulse", "landmarks", 0.2, "The wave, beside $PPG2ECG_PYPPG's pyPPG", "landmarks"),
    Benchmark("pulse", "breathing", 0.2, "The breathing rate", "breathing"),
    Benchmark("rhythm", "healthy", 0.5, "False events", "false-events sensor-faults"),
    Benchmark("rhythm", "patients", 0.2, "Events in intensive care", "alarms af-time confidence"),
    Benchmark("rhythm", "af", 1, "Classifying AF", "af-answers af-features zhu-classifier"),
    Benchmark("rhythm", "six_rhythms", 2, "Classifying 10 s clips", "six-rhythms"),
    Benchmark(
        "ecg",
        "soon",
        4,
        "The minutes after calibration, and none",
        "soon uncertainty generic intervals alternatives-soon",
    ),
    Benchmark("ecg", "later", 1, "Later hours and sessions", "later refresh alternatives-later"),
    Benchmark("ecg", "reassurance", 0.2, "Odd beats drawn as ordinary", "reassurance"),
    Benchmark("ecg", "two_devices", 1, "Two clocks", "two-devices pairing"),
    Benchmark("ecg", "recorded", 0.2, "The delineator and the screen", "delineation screen"),
    Benchmark("ecg", "paper", 1, "Zhu's table 5.1 and dictionaries", "zhu-table dictionaries"),
    Benchmark("ecg", "studies", 3, "New people, short calibration", "new-people calibration"),
    Benchmark("video", "fingertips", 0.2, "Fingertips on a phone", "fingertips"),
    Benchmark("video", "faces", 5, "Faces, by how they were recorded", "faces"),
    Benchmark("video", "methods", 2, "The published methods", "video-methods scenes"),
    Benchmark("cost", "live", 5, "What a short delay costs", "live"),
    Benchmark("cost", "speed", 2, "Time beside other libraries", "machine hour speed", timed=True),
    Benchmark("cost", "memory", 1.5, "Commands on days of signal", "memory", timed=True),
    Benchmark("cost", "scaling", 7, "More records, cores and frames", "scaling", timed=True),
]


def named(words: Iterable[str]) -> list[Benchmark]:
    """The benchmarks that these names and subjects stand for, each once."""
    words = set(words)
    known = {"all", *(word for x in BENCHMARKS for word in (x.subject, x.name))}
    if unknown := words - known:
        raise ValueError(f"There is no benchmark or subject {', '.join(sorted(unknown))}.")
    return [x for x in BENCHMARKS if words & {"all", x.subject, x.name}]
