"""Peak memory and time of `reconstruct` and `beats` on days: python benchmarks/memory.py

Needs about 1 GB of temporary disk space, and Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from open_sets import print_table, recordings

import ppg2ecg
from ppg2ecg.io.writers import write_recording

# The kernel's high-water mark of this program alone: getrusage would count its parent's too.
MEASURED = """
import re, sys
from ppg2ecg.cli import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def run(*arguments: object) -> str:
    start = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return f"{int(done.stdout.split()[-1]) / 1024:.0f} MB, {time.perf_counter() - start:.1f} s"


def rows(folder: Path) -> Iterator[list[str]]:
    recording, model = recordings("BIDMC")[1], folder / "model"
    ppg2ecg.fit(recording).save(model)
    for suffix, name in ((".hea", "WFDB"), (".edf", "EDF")):
        records = [folder / f"hours{hours}{suffix}" for hours in (7, 70)]
        for hours, path in zip((7, 70), records, strict=True):
            ppg = np.resize(recording.require("ppg").values, hours * 3600 * 125)
            write_recording(ppg2ecg.Recording.from_arrays(ppg, fs=125), path)
        inferring = "--model", model, "--out", folder / f"ecg{suffix}"
        run("reconstruct", records[0], *inferring, "--end", 600)
        yield [
            f"`reconstruct`, {name} in and out",
            *(run("reconstruct", r, *inferring) for r in records),
        ]
        for command in ("beats", "events") if name == "WFDB" else ():
            yield [
                f"`{command}`, {name}",
                *(run(command, r, "--out", folder / "b.csv") for r in records),
            ]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(["At 125 Hz", "7 h", "70 h"], rows(folder))
        segment = next(Path(os.environ["PPG2ECG_DATA"]).glob("mimic4/**/85594648_0001.hea"))
        run("fit", segment, "--end", 1800, "--out", folder / "model")
        taken = run("reconstruct", segment, "--model", folder / "model", "--out", folder / "e.edf")
        print(f"reconstruct on MIMIC-IV's 4.4 h segment: {taken}")


if __name__ == "__main__":
    main()
