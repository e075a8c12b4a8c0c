"""Peak memory and time of the commands on days of signal. It needs Linux, and 1 GB of disk."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, number
from ppg2ecg.io.writers import write_recording

WARM_UP_H, DAY_H, NIGHT_H, DAYS_H = 0.25, 24, 7, 70

# The kernel's high-water mark of this program alone: getrusage would count its parent's too.
MEASURED = """
import re, sys
from ppg2ecg.cli import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def cost(*arguments: object) -> tuple[float, float]:
    """A command's peak in MB, and its seconds."""
    start = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{arguments[0]} ended with status {done.returncode}.\n{done.stderr}")
    return int(done.stdout.split()[-1]) / 1024, time.perf_counter() - start


def rows(folder: Path) -> Iterator[Row]:
    def record(hours: float, with_ecg: bool) -> Path:
        path = folder / f"{'both' if with_ecg else 'ppg'}{round(60 * hours)}.hea"
        if not path.exists():
            signals, fs = [source.ppg, source.ecg] if with_ecg else [source.ppg], source.ppg.fs
            repeated = (np.resize(x.values, round(hours * 3600 * fs)) for x in signals)
            write_recording(ppg2ecg.Recording.from_arrays(*repeated, fs=fs), path)
        return path

    source = data.records("BIDMC")[1].read()
    ppg2ecg.fit(source).save(folder / "model")
    commands = {
        "events": ([DAY_H], ["--out", folder / "events.csv"]),
        "prv": ([DAY_H], ["--out", folder / "prv.csv"]),
        "rate": ([DAY_H], ["--out", folder / "rate.csv"]),
        "fit": ([DAY_H], ["--out", folder / "day.model"]),
        "evaluate": ([DAY_H], []),
        "reconstruct": (
            [NIGHT_H, DAYS_H],
            ["--model", folder / "model", "--out", folder / "e.hea"],
        ),
    }
    events_s = None
    for command, (lengths, options) in commands.items():
        with_ecg = command in ("fit", "evaluate")
        cost(command, record(WARM_UP_H, with_ecg), *options)  # Compiling takes memory of its own.
        for hours in lengths:
            peak_mb, seconds = cost(command, record(hours, with_ecg), *options)
            events_s = events_s or seconds
            yield {
                "Command": f"`{command}`, {hours:g} h",
                "Peak memory, MB": number(peak_mb, 0),
                "Time, s": number(seconds),
                f"Ratio to the time of `events` on {DAY_H:g} h": number(seconds / events_s),
            }


def run() -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        yield "memory", list(rows(Path(folder)))
