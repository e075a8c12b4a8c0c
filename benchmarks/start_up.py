"""A newcomer's first two commands, against a NeuroKit2 script that processes the same record."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_THEIRS = """
import sys, neurokit2, wfdb
record = wfdb.rdrecord(sys.argv[1])
neurokit2.ppg_process(record.p_signal[:, record.sig_name.index("PLETH,")], record.fs)
"""
_RUNS = 3


def seconds(commands: list[list[str]], cache: Path) -> float:
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    began = time.perf_counter()
    for command in commands:
        subprocess.run([sys.executable, *command], env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    record = str(Path(os.environ["PPG2ECG_DATA"]) / "bidmc" / "bidmc02")
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        model, ecg = str(folder / "a.model"), str(folder / "ecg.csv")
        ours = [
            ["-m", "ppg2ecg", "fit", record, "--out", model],
            ["-m", "ppg2ecg", "reconstruct", record, "--model", model, "--out", ecg],
        ]
        theirs = [["-c", _THEIRS, record]]
        seconds(theirs, folder)
        for run in range(_RUNS):
            cache = folder / f"cache{run}"
            rows.append([seconds(commands, cache) for commands in (ours, ours, theirs)])
    cold_s, warm_s, theirs_s = map(statistics.median, zip(*rows, strict=True))
    print(f"NeuroKit2's script: {theirs_s:.1f} s")
    for label, ours_s in (("an empty numba cache", cold_s), ("the cache", warm_s)):
        print(f"fit, then reconstruct, with {label}: {ours_s:.1f} s, {ours_s / theirs_s:.2f} x")


if __name__ == "__main__":
    main()
