"""What a video's verdict trades: the share of windows answered against their error.

python benchmarks/video_robustness.py CACHE_FOLDER

UBFC's clips are encoded again in several ways, which takes a quarter of an hour the first time.
Each is then scored at several values of the least evidence. For each subject the value is chosen on
the other nine: the least mean error, among the values that call no wrong rate reliable.
"""

import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from open_sets import print_table
from video_accuracy import clips, data
from video_variants import CROP, VARIANTS, traces_of

import ppg2ecg
import rppg
from rppg.evaluation.metrics import MISSING_BPM, truth_for
from rppg.methods import tracking

THRESHOLDS = (1.0, 2.0, 3.0, 4.0)
WRONG_BPM = 10.0
COLUMNS = ["Windows answered, %", "Their error, bpm", "Error, declined as 20", "Reliable", "Wrong"]


def scored(cache: Path) -> pd.DataFrame:
    rows = []
    for video, path in clips():
        given = rppg.extract(traces_of(video, "as given", cache), method="green")
        truth = truth_for(given, rppg.read_reference(path)).rate_bpm
        for variant in VARIANTS:
            traces = traces_of(video, variant, cache)
            for threshold in THRESHOLDS:
                with mock.patch.object(tracking, "LEAST_EVIDENCE", threshold):
                    pulse = rppg.extract(traces)
                true = np.interp(pulse.rate.time_s, given.rate.time_s, truth)
                error = np.abs(pulse.rate.rate_bpm - true)[np.isfinite(true)]
                rows.append(
                    {
                        "subject": video.parent.name,
                        "variant": variant,
                        "threshold": threshold,
                        "windows": len(error),
                        "answered": np.isfinite(error).sum(),
                        "total": np.nansum(error),
                        "error": np.nan_to_num(error, nan=MISSING_BPM).mean(),
                        "reliable": pulse.reliable,
                        "wrong": pulse.reliable
                        and abs(pulse.rate_bpm - np.nanmean(true)) > WRONG_BPM,
                    }
                )
    return pd.DataFrame(rows)


def chosen_without(subject: str, rows: pd.DataFrame) -> float:
    others = rows[rows["subject"] != subject].groupby("threshold")[["wrong", "error"]].mean()
    return float(others.sort_values(["wrong", "error"]).index[0])


def shown(rows: pd.DataFrame) -> list[str]:
    answered = rows["answered"].sum()
    return [
        f"{100 * answered / rows['windows'].sum():.0f}",
        f"{rows['total'].sum() / answered:.1f}" if answered else "none",
        f"{rows['error'].mean():.2f}",
        f"{rows['reliable'].sum()} of {len(rows)}",
        str(rows["wrong"].sum()),
    ]


def skin_crops() -> None:
    for name, true in pd.read_csv(data() / "skin-crops/rates.csv").to_numpy():
        pulse = rppg.extract(data() / "skin-crops" / name, roi=(0, 0, CROP, CROP))
        print(f"{name}, at {true:.0f} bpm. {pulse.verdict}")


def main(cache: str) -> None:
    rows = scored(Path(cache))
    rows.to_csv(Path(cache, "scores.csv"), index=False)
    print_table(
        ["Least evidence", *COLUMNS], [[t, *shown(r)] for t, r in rows.groupby("threshold")]
    )
    chosen = {subject: chosen_without(subject, rows) for subject in rows["subject"].unique()}
    print(f"Chosen with each subject left out: {chosen}")
    left_out = rows[rows["threshold"] == rows["subject"].map(chosen)]
    by_variant = [[name, *shown(r)] for name, r in left_out.groupby("variant", sort=False)]
    print_table(["Clips", *COLUMNS], [*by_variant, ["All", *shown(left_out)]])
    skin_crops()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    main(*sys.argv[1:])
