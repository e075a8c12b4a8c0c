"""Variability against the heart's: python benchmarks/variability.py [windows] [correction]"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from folds import DATA, FOLD_OF, hold_out
from open_sets import print_table
from wrists import wrists

import ppg2ecg
from ppg2ecg.common.arrays import Floats

WINDOW_S, FEWEST, LARGEST_STEP = 120, 60, 0.35


def rmssd_ms(intervals_s: Floats) -> float:
    return 1000 * float(np.sqrt(np.mean(np.diff(intervals_s) ** 2)))


def is_whole(intervals_s: Floats) -> bool:
    """Whether a reference has enough intervals, and no sign of a lost or a false beat."""
    steps = np.abs(np.diff(intervals_s)) / intervals_s[:-1]
    return len(intervals_s) >= FEWEST and bool(steps.max() <= LARGEST_STEP)


def people() -> Iterator[tuple[str, bool, ppg2ecg.Recording, Floats]]:
    """Each set's name, whether the range was tuned on the person, the record and its R times."""
    for wrist in wrists():
        hold_out(wrist.path)
        if wrist.kind == "Watch":
            yield wrist.kind, wrist.tuned_on, ppg2ecg.read(wrist.path), wrist.r_s
    for name, pattern in ("BIDMC", "bidmc/bidmc??.hea"), ("CapnoBase", "capnobase/*.mat"):
        for k, path in enumerate(sorted(DATA.glob(pattern))):
            hold_out(path)
            record = ppg2ecg.read(path)
            yield name, FOLD_OF.get(path, k % 2) == 0, record, ppg2ecg.detect_r_peaks(record).time_s


def scored_windows() -> pd.DataFrame:
    tables = []
    for name, tuned_on, record, r_s in people():
        table = ppg2ecg.measure_prv(record, nonlinear=False).to_dataframe(WINDOW_S)
        parts = (np.diff(r_s[(r_s >= x.start_s) & (r_s < x.end_s)]) for x in table.itertuples())
        table["true"] = [rmssd_ms(x) if is_whole(x) else np.nan for x in parts]
        tables.append(table.dropna(subset="true").assign(data=name, tuned_on=tuned_on))
    return pd.concat(tables)


def windows() -> None:
    """RMSSD and its range in windows of 2 min."""
    rows = []
    for (name, tuned_on), table in scored_windows().groupby(["data", "tuned_on"], sort=False):
        x = table.dropna(subset="rmssd_ms")
        rows.append(
            [
                f"{name}, {'tuned on' if tuned_on else 'held out'}",
                f"{len(x)} of {len(table)}",
                f"{(x.rmssd_ms - x.true).abs().median():.1f}",
                (x.rmssd_ms > 1.5 * x.true + 10).sum(),
                f"{100 * x.true.between(x.rmssd_low_ms, x.rmssd_high_ms).mean():.0f}",
                f"{(x.rmssd_high_ms - x.rmssd_low_ms).median():.0f}",
            ]
        )
    header = ["Windows answered", "Median error, ms", "Far too high", "In range, %", "Width, ms"]
    print_table(["Data", *header], rows)


def spoilt(x: Floats, fault: str, places: np.ndarray, rng: np.random.Generator) -> Floats:
    y, share = x.copy(), rng.uniform(0.2, 0.45, len(places))
    if fault.startswith("Premature"):
        y[places] *= 1 - share
        y[places + 1] += x[places] * share * fault.endswith("a pause")
    elif fault == "Lost beats":
        y[places] += x[places + 1]
        y = np.delete(y, places + 1)
    elif fault == "False beats":
        y[places] *= 1 - share
        y = np.insert(y, places, x[places] * share)
    return y


def correction() -> None:
    """Six faults are put into each whole 5 min of a chest strap's intervals."""
    import neurokit2 as nk

    lists = [np.diff(x.r_s) for x in wrists() if x.kind == "Watch"]
    for path in sorted(DATA.glob("two-devices/*seated/ecg.csv.gz")):
        lists.append(np.diff(ppg2ecg.detect_r_peaks(path).time_s))
    pieces = [x[k : k + 300] for x in lists for k in range(2, len(x) - 300, 300)]
    pieces, rng, rows = [x for x in pieces if is_whole(x)], np.random.default_rng(0), []
    faults = "None", "Premature, with a pause", "Premature, with none", "Lost beats", "False beats"
    for fault in faults:
        errors = []
        for x in pieces:
            y = spoilt(x, fault, 10 * np.sort(rng.choice(np.arange(1, 29), 6, replace=False)), rng)
            peaks = np.rint(1000 * np.cumsum(np.r_[1, y])).astype(int)
            theirs = np.diff(nk.signal_fixpeaks(peaks, 1000, method="kubios")[1]) / 1000
            ours = ppg2ecg.measure_prv(intervals_ms=1000 * y, nonlinear=False).rmssd_ms
            errors.append(np.abs(np.array([rmssd_ms(y), ours, rmssd_ms(theirs)]) - rmssd_ms(x)))
        rows.append([fault, *(f"{x:.1f}" for x in np.mean(errors, axis=0))])
    print_table([f"Fault ({len(pieces)} pieces)", "Uncorrected", "Ours", "Kubios"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (windows, correction):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
