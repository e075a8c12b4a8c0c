"""The error of `ppg2ecg rate` on the treadmill records in $PPG2ECG_DATA/troika."""

import contextlib
import io
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

from ppg2ecg.cli import main as cli
from ppg2ecg.signal.rate import ESTIMATORS

DECLINED_BPM = 20.0

SETTINGS = {
    **{name: ("--estimator", name) for name in ESTIMATORS},
    "amtc, parallel NLMS": ("--scheme", "parallel"),
    "amtc, no motion removal": ("--motion", "none"),
    "amtc, first PPG sensor": ("--ppg", "PPG1"),
    "amtc, second PPG sensor": ("--ppg", "PPG2"),
}


def errors(record: Path, options: tuple[str, ...]) -> pd.Series:
    """The error in each of the reference's windows (8 s, every 2 s). NaN where declined."""
    true = loadmat(record.with_name(f"{record.stem}_BPMtrace.mat"))["BPM0"].ravel()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        out = f"{folder}/rate.csv"
        if cli(["rate", str(record), "--fs", "125", "--window", "8", "--out", out, *options]):
            return pd.Series(np.full(len(true), np.nan))
        found = pd.read_csv(out, index_col="time_s")["rate_bpm"]
    return (found.reindex(4.0 + 2 * np.arange(len(true))) - true).abs()


def main() -> None:
    records = sorted(Path(os.environ["PPG2ECG_DATA"], "troika").glob("*[0-9].mat"))
    print(f"{len(records)} records. A declined window counts as {DECLINED_BPM:g} bpm off.")
    for name, options in SETTINGS.items():
        each = [errors(record, options) for record in records]
        means = [x.fillna(DECLINED_BPM).mean() for x in each]
        print(
            f"{name:<25} {np.mean(means):5.2f} bpm, worst record {max(means):5.2f}, "
            f"declined {pd.concat(each).isna().mean():.1%}"
        )


if __name__ == "__main__":
    main()
