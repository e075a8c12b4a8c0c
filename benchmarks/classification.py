"""The classifier, Zhu's experiment and the inferred ECG on $PPG2ECG_DATA/perform-af.

Further arguments, such as `--report af.html`, go to `ppg2ecg classify evaluate`.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from ppg2ecg.cli import main as cli
from ppg2ecg.io.tables import write_table


def main() -> int:
    headers = sorted(Path(os.environ["PPG2ECG_DATA"], "perform-af").resolve().glob("*/*.hea"))
    rows = [(h, h.stem, "non-AF" if "non_af" in h.stem else "AF") for h in headers]
    with tempfile.TemporaryDirectory() as folder:
        labels = f"{folder}/perform-af.csv"
        write_table(pd.DataFrame(rows, columns=["record", "subject", "label"]), labels)
        return cli(["classify", "evaluate", labels, "--paper", "--inferred", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
