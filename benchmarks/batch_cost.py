"""The time and memory of a batch of 30 and of 300 records: python benchmarks/batch_cost.py"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from folds import DATA
from open_sets import print_table


def cost(count: int) -> list[object]:
    """Each record is 2 min of BIDMC's, with its ECG."""
    paths = sorted(DATA.absolute().glob("bidmc/bidmc??.hea"))
    spans = [(paths[k % len(paths)], 40 * (k // len(paths))) for k in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        manifest = Path(folder, "manifest.csv")
        manifest.write_text(
            "record,start,end\n" + "".join(f"{p},{s},{s + 120}\n" for p, s in spans)
        )
        command = [sys.executable, "-m", "ppg2ecg", "batch", folder, "--out", f"{folder}/out"]
        _, status, used = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return [count, f"{used.ru_utime + used.ru_stime:.0f}", used.ru_maxrss // 1024]


if __name__ == "__main__":
    print_table(["Records", "Processor time, s", "Peak memory, MB"], map(cost, (30, 300)))
