"""Reading and writing: speed beside each format's usual library, and memory on long records.

python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import edfio
import numpy as np
import pandas as pd
from timing import compare

from ppg2ecg import Recording, read
from ppg2ecg.io.wfdb.signals import library
from ppg2ecg.io.writers import write_recording

FS = 125

# VmHWM starts afresh in a new program, where ru_maxrss would inherit this one's peak.
COPY = """
import re, sys, time
from ppg2ecg import open_record
from ppg2ecg.io.writers import ecg_writer
with ecg_writer(sys.argv[2], fs=125) as writer:
    for block in open_record(sys.argv[1]).blocks("ppg", 3600):
        writer.write(*[block.values] * 4)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
print(f"{peak:.0f} MB, {time.process_time():.1f} s of CPU")
"""


def pulse(hours: float) -> Recording:
    hour = np.sin(np.arange(3600 * FS) / 17).round(4)
    hour[1000:2000] = np.nan
    return Recording.from_arrays(np.resize(hour, round(hours * len(hour))), fs=FS)


def speed(folder: Path) -> None:
    wfdb, edf, csv = (folder / f"hour{suffix}" for suffix in (".hea", ".edf", ".csv"))
    for path in (wfdb, edf, csv):
        write_recording(pulse(1), path)
    name = str(wfdb.with_suffix(""))
    compare("WFDB, against wfdb", lambda: read(wfdb), lambda: library().rdrecord(name))
    compare("EDF, against edfio", lambda: read(edf), lambda: edfio.read_edf(edf).signals[0].data)
    compare("CSV, against pandas", lambda: read(csv), lambda: pd.read_csv(csv), repeats=25)
    with mock.patch("ppg2ecg.io.tables.parse.split_numbers", return_value=None):
        compare("CSV with no pyarrow", lambda: read(csv), lambda: pd.read_csv(csv), repeats=25)


def memory(folder: Path) -> None:
    """Read a PPG in blocks, and write it as the four channels of an inferred ECG. Linux only."""
    for given, written in ((".hea", ".hea"), (".edf", ".edf"), (".hea", ".csv"), (".csv", ".hea")):
        for hours in (7, 24) if given == ".csv" else (7, 70):
            source, target = folder / f"in{given}", folder / f"out{written}"
            write_recording(pulse(hours), source)
            print(f"{hours} h, {given} to {written}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", COPY, source, target], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        memory(Path(scratch))
