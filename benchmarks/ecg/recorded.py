"""The recorded ECG: wave boundaries against LUDB's cardiologists, and what is screened out."""

from collections.abc import Callable

import neurokit2 as nk
import numpy as np
import wfdb

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number, percent
from ppg2ecg.common.matching import match_events

SAME_BEAT_S = 0.15
MEASURES = ("P onset", "QRS onset", "QRS end", "T end", "QRS duration", "QT interval")

Delineator = Callable[[np.ndarray, float], np.ndarray]


def marks(record: str, lead: str) -> np.ndarray:
    """A row a marked beat: R peak, P onset, QRS onset, QRS end and T end, in seconds."""
    found = wfdb.rdann(record, lead)
    symbols, times = " " + "".join(found.symbol) + " ", np.r_[0, found.sample / found.fs, 0]
    waves = [
        (
            symbol,
            times[i - 1] if symbols[i - 1] == "(" else np.nan,
            times[i],
            times[i + 1] if symbols[i + 1] == ")" else np.nan,
        )
        for i, symbol in enumerate(symbols)
        if symbol in "pNt"
    ]
    none, rows = ("", np.nan, np.nan, np.nan), []
    for p, qrs, t in zip([none, *waves], waves, [*waves[1:], none], strict=False):
        if qrs[0] == "N":
            p_onset, t_end = p[1] if p[0] == "p" else np.nan, t[3] if t[0] == "t" else np.nan
            rows.append((qrs[2], p_onset, qrs[1], qrs[3], t_end))
    return np.array(rows)


def ours(ecg: np.ndarray, fs: float) -> np.ndarray:
    table = ppg2ecg.delineate_ecg(ecg, fs).to_dataframe()
    return table[["time_s", "p_onset_s", "qrs_onset_s", "qrs_end_s", "t_end_s"]].to_numpy()


def neurokit(ecg: np.ndarray, fs: float) -> np.ndarray:
    """It gets its own cleaning, and our R peaks."""
    at = np.round(ppg2ecg.detect_r_peaks(ecg, fs).time_s * fs).astype(int)
    at = at[(at > 0.4 * fs) & (at < len(ecg) - 0.6 * fs)]
    found = nk.ecg_delineate(nk.ecg_clean(ecg, fs), at, sampling_rate=fs, method="dwt")[1]
    keys = "ECG_P_Onsets", "ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets"
    return np.column_stack([at, *(np.array(found[key], float) for key in keys)]) / fs


def column(part: str, lead: str, method: Delineator) -> list[str]:
    errors, p_in_af = [], []
    for path in (str(x.path.with_suffix("")) for x in data.records("LUDB") if x.part == part):
        record, true = wfdb.rdrecord(path, channel_names=[lead]), marks(path, lead)
        found = method(record.p_signal[:, 0], record.fs)
        i, j = match_events(true[:, 0], found[:, 0], SAME_BEAT_S)
        error = 1000 * (found[j, 1:] - true[i, 1:])
        errors.append(np.nanmedian(np.c_[error, error[:, 2:] - error[:, 1:2]], axis=0))
        if "Atrial fibrillation" in " ".join(record.comments):
            p_in_af.append(np.isfinite(found[:, 1]).any())
    cells = [
        f"{number(np.nanmean(x), 0)} ± {number(np.nanstd(x, ddof=1), 0)} ({np.isfinite(x).sum()})"
        for x in np.transpose(errors)
    ]
    return [str(len(errors)), *cells, count(p_in_af)]


def delineation_rows() -> list[Row]:
    columns = {
        "Error, ms": ["Records", *MEASURES, "Records in AF given a P wave"],
        "Lead II, held out": column(data.HELD_OUT, "ii", ours),
        "Lead V5, held out": column(data.HELD_OUT, "v5", ours),
        "Lead II, tuned on": column(data.TUNED_ON, "ii", ours),
        "NeuroKit2: lead II, held out": column(data.HELD_OUT, "ii", neurokit),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def screen_row(name: str, records: list[data.Record], start_s: float = 0.0) -> Row:
    ecgs = [record.read().require("ecg") for record in records]
    spoilt_s = [np.diff(ppg2ecg.screen_ecg(ecg).spans.clip(start_s)).sum() for ecg in ecgs]
    return {
        "Recorded ECG": name,
        "Records with a span left out": count(spoilt_s),
        "Time left out": percent(sum(spoilt_s) / sum(ecg.end_s - start_s for ecg in ecgs), 2),
    }


def run() -> Tables:
    yield "delineation", delineation_rows()
    rows = [screen_row(name, data.records(name)) for name in (*data.BEDSIDE, "Exercise")]
    true = list(filter(data.is_true_alarm, data.records("Alarms")))
    yield "screen", [*rows, screen_row("True alarms' last 16 s", true, 284)]
