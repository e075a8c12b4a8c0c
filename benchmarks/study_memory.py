"""Peak memory of a study, and of one with ten times the records.

    python benchmarks/study_memory.py [RECORDS]

The records are simulated, eight minutes each. The study has personal, pooled and unseen-subject
models under both protocols, and runs with --jobs 2. It reads /proc, so it needs Linux.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import cohorts
import ppg2ecg
from ppg2ecg.io.writers import write_recording

STUDY = """cohort = "manifest"
folds = 5
[[experiment]]
modes = ["sd", "si", "loso"]
[[experiment]]
protocol = "paper"
modes = ["sd", "si", "loso"]
"""


def peaks_mb(process: subprocess.Popen[bytes]) -> tuple[float, float]:
    """Follow a study to its end. Returns the peak of its own process, and of its largest worker."""
    peaks = {}
    while process.poll() is None:
        with suppress(OSError, IndexError):
            lists = Path(f"/proc/{process.pid}/task").glob("*/children")
            for pid in (process.pid, *(int(p) for each in lists for p in each.read_text().split())):
                status = Path(f"/proc/{pid}/status").read_text()
                peaks[pid] = int(status.split("VmHWM:")[1].split()[0]) / 1024
        time.sleep(0.05)
    if process.returncode:
        sys.exit("The study failed.")
    return peaks.pop(process.pid), max(peaks.values())


def measure(folder: Path, count: int) -> tuple[float, float, float]:
    rows = [f"{number}.hea,{number}" for number in range(count)]
    (folder / "manifest.csv").write_text("\n".join(["record,subject", *rows]))
    out = Path(tempfile.mkdtemp(dir=folder))
    command = ["study", folder / "study.toml", "--data", folder, "--out", out, "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "ppg2ecg", *command], stdout=subprocess.DEVNULL
    ) as run:
        own, worker = peaks_mb(run)
    return own, worker, cohorts.load_results(out).results.memory_usage(deep=True).sum() / 2**20


def main(records: str = "30") -> None:
    count = int(records)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(STUDY)
        for seed in range(10 * count):
            subject = ppg2ecg.simulate(480, fs=125, rate_bpm=60 + seed % 30, seed=seed)
            write_recording(subject, folder / f"{seed}.hea")
        measure(folder, 2)  # Fills numba's cache: compiling takes memory of its own.
        for size in (count, 10 * count):
            own, worker, rows = measure(folder, size)
            print(f"{size} records: study {own:.0f} MB, worker {worker:.0f} MB, rows {rows:.1f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
