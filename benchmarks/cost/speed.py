"""Our time beside another library's for the like work, with both taking turns in one run."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

import av
import edfio
import neurokit2 as nk
import numpy as np
import pandas as pd
import wfdb
from scipy.signal import spectrogram
from sleepecg import detect_heartbeats

import ppg2ecg
import rppg
from benchmarks import data
from benchmarks.tables import Row, Tables, number
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal import amtc

SECONDS = 3600
TURNS, SLOW_TURNS = 9, 3
THEIR_SCRIPT = """
import sys, neurokit2, wfdb
record = wfdb.rdrecord(sys.argv[1])
neurokit2.ppg_process(record.p_signal[:, record.sig_name.index("PLETH,")], record.fs)
"""

Work = Callable[[], object]


def taken_s(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians_s(*works: Work, turns: int = TURNS) -> np.ndarray:
    """A first turn warms up, and does not count."""
    return np.median([[taken_s(work) for work in works] for _ in range(turns + 1)][1:], axis=0)


def machine() -> Row:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "Processor": f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores",
        "System": f"{platform.system()}, Python {platform.python_version()}",
        "Threads allowed": os.environ.get("OMP_NUM_THREADS", "All"),
        **{name: version(name) for name in ("NumPy", "numba", "NeuroKit2")},
    }


def hour_rows(name: str) -> Iterator[Row]:
    """The hour is the set's second record, repeated."""
    recording = data.records(name)[1].read()
    fs, model = round(recording.ppg.fs), ppg2ecg.fit(recording)
    hour = np.resize(recording.ppg.values, SECONDS * fs)
    ours = {
        "detect_pulses": partial(ppg2ecg.detect_pulses, hour, fs),
        "model.reconstruct": partial(model.reconstruct, hour, fs),
        "track_rate": partial(ppg2ecg.track_rate, hour, fs),
        "detect_events": partial(ppg2ecg.detect_events, hour, fs),
        "delineate_pulses": partial(ppg2ecg.delineate_pulses, hour, fs),
        "track_breathing": partial(ppg2ecg.track_breathing, hour, fs),
    }
    *ours_s, peaks_s = medians_s(*ours.values(), lambda: nk.ppg_peaks(nk.ppg_clean(hour, fs), fs))
    process_s = np.median([taken_s(partial(nk.ppg_process, hour, fs)) for _ in range(SLOW_TURNS)])
    for work, seconds in zip(ours, ours_s, strict=True):
        yield {
            "One hour of PPG": f"`{work}`, {fs} Hz",
            "Time, s": number(seconds, 2),
            "Ratio to `ppg_clean` and `ppg_peaks`": number(seconds / peaks_s, 2),
            "Ratio to `ppg_process`": number(seconds / process_s, 3),
        }


def row(work: str, against: str, ours_s: float, theirs_s: float) -> Row:
    ratio = number(ours_s / theirs_s, 2)
    return {"Work": work, "Against": against, "Time, s": f"{ours_s:.3g}", "Ratio": ratio}


def start_up_rows(folder: Path) -> Iterator[Row]:
    def run_all(commands: list[list[object]], cache: Path) -> None:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        for command in commands:
            words = [sys.executable, *map(str, command)]
            subprocess.run(words, env=environment, check=True, capture_output=True)

    record, model = data.records("BIDMC")[1].path.with_suffix(""), folder / "a.model"
    ours = [
        ["-m", "ppg2ecg", "fit", record, "--out", model],
        ["-m", "ppg2ecg", "reconstruct", record, "--model", model, "--out", folder / "ecg.csv"],
    ]
    theirs = [["-c", THEIR_SCRIPT, record]]
    run_all(theirs, folder)
    turns = [
        [taken_s(partial(run_all, x, folder / f"cache{turn}")) for x in (ours, ours, theirs)]
        for turn in range(SLOW_TURNS)
    ]
    first_s, again_s, theirs_s = np.median(turns, axis=0)
    work, against = "The commands `fit` and `reconstruct` on 8 min", "A script with `ppg_process`"
    yield row(f"{work}, first use", against, first_s, theirs_s)
    yield row(f"{work}, once compiled", against, again_s, theirs_s)


def decode(path: Path) -> None:
    with av.open(str(path)) as container:
        container.streams.video[0].thread_type = "AUTO"
        for frame in container.decode(video=0):
            frame.to_ndarray(format="bgr24")


def video_row() -> Row:
    paths = [x.path for x in data.records("UBFC")]
    rppg.extract(paths[0])
    turns = [[taken_s(partial(work, x)) for work in (rppg.extract, decode)] for x in paths]
    return row("`rppg.extract`, mean of UBFC's clips", "Decoding with PyAV", *np.mean(turns, 0))


def r_peak_row() -> Row:
    ecg = data.records("CapnoBase")[1].read().require("ecg")
    hour = np.resize(ecg.values, round(SECONDS * ecg.fs))
    works = ppg2ecg.detect_r_peaks, partial(detect_heartbeats, backend="c")
    seconds = medians_s(*(partial(work, hour, ecg.fs) for work in works))
    return row(f"`detect_r_peaks`, 1 h at {ecg.fs:g} Hz", "sleepecg", *seconds)


def amtc_row() -> Row:
    fs, bins = 30, 1024
    x = np.random.default_rng(0).normal(size=SECONDS * fs)
    transform = partial(spectrogram, x, fs, "hann", 10 * fs, 9 * fs, 2 * bins, mode="magnitude")
    seconds = medians_s(partial(amtc.track, transform()[2][:bins]), transform)
    return row(f"`amtc.track`, 1 h of {bins:,} bins", "SciPy's spectrogram of it", *seconds)


def reading_rows(folder: Path) -> Iterator[Row]:
    ppg = data.records("BIDMC")[1].read().require("ppg")
    hour = ppg2ecg.Recording.from_arrays(np.resize(ppg.values, round(SECONDS * ppg.fs)), fs=ppg.fs)
    for name, suffix, library, theirs in (
        ("WFDB", ".hea", "wfdb", lambda path: wfdb.rdrecord(str(path.with_suffix("")))),
        ("EDF", ".edf", "edfio", lambda path: edfio.read_edf(path).signals[0].data),
        ("CSV", ".csv", "pandas", pd.read_csv),
    ):
        write_recording(hour, path := folder / f"hour{suffix}")
        seconds = medians_s(partial(ppg2ecg.read, path), partial(theirs, path))
        yield row(f"Reading 1 h of {name}", library, *seconds)


def run() -> Tables:
    yield "machine", [machine()]
    yield "hour", [*hour_rows("BIDMC"), *hour_rows("CapnoBase")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = video_row(), r_peak_row(), amtc_row()
        yield "speed", [*start_up_rows(folder), *parts, *reading_rows(folder)]
