"""How much faster a study is on two cores than on one.

    python benchmarks/study_speed.py [STUDY] [REPEATS]

It runs the whole command on $PPG2ECG_DATA/STUDY into fresh folders, so start-up and the reports
count. It needs two idle cores.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run(study: str, jobs: int) -> tuple[float, bytes]:
    """Return the seconds that a study takes, and its results."""
    data = Path(os.environ["PPG2ECG_DATA"], study)
    with tempfile.TemporaryDirectory() as out:
        command = ["study", study, "--data", str(data), "--out", out, "--jobs", str(jobs)]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "ppg2ecg", *command], check=True, capture_output=True)
        return time.perf_counter() - start, Path(out, "results.csv").read_bytes()


def main(study: str = "capnobase", repeats: str = "3") -> None:
    _, results = run(study, 2)  # Fills numba's cache.
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for _ in range(int(repeats)):
        for jobs, taken in seconds.items():
            elapsed, again = run(study, jobs)
            if again != results:
                sys.exit(f"The results with --jobs {jobs} differ from the first run's.")
            taken.append(elapsed)
    one, two = map(statistics.median, seconds.values())
    print(f"{study} on two cores: {one / two:.2f} x faster ({two:.1f} s against {one:.1f} s)")


if __name__ == "__main__":
    main(*sys.argv[1:])
