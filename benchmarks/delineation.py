"""Wave boundaries against LUDB's cardiologists, beside NeuroKit2's wavelet delineator.

python benchmarks/delineation.py [test] [development]

The settings were chosen on every other record in order of number, the first included. The rest
are the test half. It is not wholly unseen: an earlier rule for biphasic T waves was set with it.
"""

import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import wfdb
from open_sets import print_table

from ppg2ecg import detect_r_peaks
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import match_events
from ppg2ecg.signal.ecg.waves import delineate_ecg

SAME_BEAT_S = 0.15
MEASURES = ("P onset", "QRS onset", "QRS end", "T end", "QRS duration", "QT")


def marks(record: str, lead: str) -> Floats:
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
    none = ("", np.nan, np.nan, np.nan)
    return np.array(
        [
            (
                qrs[2],
                (p if p[0] == "p" else none)[1],
                qrs[1],
                qrs[3],
                (t if t[0] == "t" else none)[3],
            )
            for p, qrs, t in zip([none, *waves], waves, [*waves[1:], none], strict=False)
            if qrs[0] == "N"
        ]
    )


def ours(ecg: Floats, fs: float) -> Floats:
    waves = delineate_ecg(ecg, fs)
    return np.column_stack([waves.time_s, *waves.boundaries_s.values()])


def neurokit(ecg: Floats, fs: float) -> Floats:
    """It gets its own cleaning, and our R peaks."""
    import neurokit2

    at = np.round(detect_r_peaks(ecg, fs).time_s * fs).astype(int)
    at = at[(at > 0.4 * fs) & (at < len(ecg) - 0.6 * fs)]
    clean = neurokit2.ecg_clean(ecg, sampling_rate=fs)
    found = neurokit2.ecg_delineate(clean, at, sampling_rate=fs, method="dwt")[1]
    keys = "ECG_P_Onsets", "ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets"
    return np.column_stack([at, *(np.array(found[key], float) for key in keys)]) / fs


def column(records: list[str], lead: str, method: Callable[[Floats, float], Floats]) -> list[str]:
    errors, has_p, in_af = [], [], []
    for path in records:
        record, true = wfdb.rdrecord(path, channel_names=[lead]), marks(path, lead)
        found = method(record.p_signal[:, 0], record.fs)
        i, j = match_events(true[:, 0], found[:, 0], SAME_BEAT_S)
        error = 1000 * (found[j, 1:] - true[i, 1:])
        errors.append(np.nanmedian(np.c_[error, error[:, 2:] - error[:, 1:2]], axis=0))
        has_p.append(np.isfinite(found[:, 1]).any())
        in_af.append("Atrial fibrillation" in " ".join(record.comments))
    cells = [
        f"{np.nanmean(x):+.1f} ± {np.nanstd(x, ddof=1):.1f} ({np.isfinite(x).sum()})"
        for x in np.transpose(errors)
    ]
    return [*cells, f"{np.array(has_p)[in_af].sum()} of {sum(in_af)}"]


def main() -> None:
    headers = Path(os.environ["PPG2ECG_DATA"], "ludb").glob("*.hea")
    records = [str(path.with_suffix("")) for path in sorted(headers, key=lambda p: int(p.stem))]
    for half in sys.argv[1:] or ["test"]:
        chosen = {"development": records[::2], "test": records[1::2]}[half]
        columns = [column(chosen, lead, f) for lead in ("ii", "v5") for f in (ours, neurokit)]
        header = [f"Error in ms, {half} half", "Lead II", "NeuroKit2", "Lead V5", "NeuroKit2"]
        print_table(header, zip([*MEASURES, "AF records with a P wave"], *columns, strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
