"""The pulse's RMSSD against the heart's, and what faulty intervals do to it."""

import neurokit2 as nk
import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.peers import neurokit_pulses_s
from benchmarks.tables import Row, Tables, beside, count, number, percent

WINDOW_S, FEWEST, LARGEST_STEP = 120, 60, 0.35
FAULTS = ("None", "Premature, with a pause", "Premature, with no pause", "Lost", "False")


def rmssd_ms(intervals_s: np.ndarray) -> float:
    return 1000 * float(np.sqrt(np.mean(np.diff(intervals_s) ** 2)))


def kubios(intervals_s: np.ndarray) -> np.ndarray:
    if len(intervals_s) < FEWEST:
        return intervals_s
    peaks = np.rint(1000 * np.cumsum(np.r_[1, intervals_s])).astype(int)
    return np.diff(nk.signal_fixpeaks(peaks, 1000, method="kubios")[1]) / 1000


def is_whole(intervals_s: np.ndarray) -> bool:
    """Whether a reference has enough intervals, and no sign of a lost or a false beat."""
    steps = np.abs(np.diff(intervals_s)) / intervals_s[:-1]
    return len(intervals_s) >= FEWEST and bool(steps.max() <= LARGEST_STEP)


def windows(record: data.Record) -> pd.DataFrame:
    def intervals(times_s: np.ndarray) -> list[np.ndarray]:
        spans = zip(table.start_s, table.end_s, strict=True)
        return [np.diff(times_s[(times_s >= start) & (times_s < end)]) for start, end in spans]

    recording = record.read()
    r_s = record.chest_r_s() if record.set == "Watch" else ppg2ecg.detect_r_peaks(recording).time_s
    table = ppg2ecg.measure_prv(recording, nonlinear=False).to_dataframe(WINDOW_S)
    table["true"] = [rmssd_ms(x) if is_whole(x) else np.nan for x in intervals(r_s)]
    for k, times_s in enumerate(neurokit_pulses_s(recording.ppg)):
        table[f"theirs {k}"] = [rmssd_ms(x) for x in intervals(times_s)]
        table[f"theirs {k}, corrected"] = [rmssd_ms(kubios(x)) for x in intervals(times_s)]
    return table.dropna(subset="true").assign(group=record.group)


def window_row(name: str, table: pd.DataFrame) -> Row:
    x = table.dropna(subset="rmssd_ms")
    errors = x.filter(regex="^rmssd_ms|^theirs").sub(x.true, axis=0).abs().median()
    return {
        "Data": name,
        "Windows answered": count(table.rmssd_ms.notna()),
        "Median error, ms (NeuroKit2)": beside(errors.pop("rmssd_ms"), errors.min(), 1),
        "Far too high": (x.rmssd_ms > 1.5 * x.true + 10).sum(),
        "Truth in the stated range": percent(x.true.between(x.rmssd_low_ms, x.rmssd_high_ms)),
        "Range's width, ms": number((x.rmssd_high_ms - x.rmssd_low_ms).median(), 0),
    }


def spoilt(x: np.ndarray, fault: str, rng: np.random.Generator) -> np.ndarray:
    places = 10 * np.sort(rng.choice(np.arange(1, 29), 6, replace=False))
    y, share = x.copy(), rng.uniform(0.2, 0.45, len(places))
    if fault.startswith("Premature"):
        y[places] *= 1 - share
        y[places + 1] += x[places] * share * fault.endswith("a pause")
    elif fault == "Lost":
        y[places] += x[places + 1]
        y = np.delete(y, places + 1)
    elif fault == "False":
        y[places] *= 1 - share
        y = np.insert(y, places, x[places] * share)
    return y


def fault_rows() -> list[Row]:
    """Six faults are put into each whole 300 of a chest strap's intervals."""
    lists = [np.diff(x.chest_r_s()) for x in data.records("Watch")]
    for record in data.records("Strap"):
        if record.path.parent.name.endswith("seated"):
            r_s = ppg2ecg.detect_r_peaks(record.path.with_name("ecg.csv.gz")).time_s
            lists.append(np.diff(r_s))
    pieces = [x[k : k + 300] for x in lists for k in range(2, len(x) - 300, 300)]
    pieces, rng, rows = [x for x in pieces if is_whole(x)], np.random.default_rng(0), []
    for fault in FAULTS:
        found = []
        for x in pieces:
            y = spoilt(x, fault, rng)
            ours = ppg2ecg.measure_prv(intervals_ms=1000 * y, nonlinear=False).rmssd_ms
            found.append([rmssd_ms(x), ours, rmssd_ms(kubios(y)), rmssd_ms(y)])
        true, *others = np.array(found, float).T
        ours, theirs, plain = np.abs(others - true)
        rows.append(
            {
                "Faulty beats": fault,
                "Pieces answered": count(np.isfinite(ours)),
                "Error, ms": number(np.nanmean(ours)),
                "Kubios's error, ms": number(theirs.mean()),
                "Uncorrected, ms": number(plain.mean()),
            }
        )
    return rows


def run() -> Tables:
    table = pd.concat(windows(x) for x in data.each("BIDMC", "CapnoBase", "Watch"))
    yield "rmssd", [window_row(name, x) for name, x in table.groupby("group")]
    yield "faulty-intervals", fault_rows()
