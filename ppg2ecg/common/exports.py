"""Arrays in the forms that NeuroKit2 and MNE work on. A library is loaded only when used."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.units import volts
from ppg2ecg.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd


def neurokit_pair(
    ecg: Floats, quality: Floats, fs: float, r_s: Floats, rr_s: Floats, notice: str
) -> "tuple[pd.DataFrame, dict[str, Any]]":
    """The signals and the info of `nk.ecg_process`. `r_s` counts from the first sample.

    `rr_s` is the interval that ends at each R time, and NaN where it is unknown. NeuroKit2 prefers
    the "RRI" of the info to its peaks, so an interval across a gap never enters `nk.hrv(info)`.
    """
    import pandas as pd

    known = np.isfinite(rr_s)
    index = np.clip(np.rint(r_s * fs).astype(np.int64), 0, max(len(ecg) - 1, 0))
    peaks, rate_bpm = np.zeros(len(ecg), np.int64), np.full(len(ecg), np.nan)
    peaks[index] = 1
    if known.any():
        rate_bpm = np.interp(np.arange(len(ecg)) / fs, r_s[known], 60 / rr_s[known])
        rate_bpm[np.isnan(ecg)] = np.nan
    signals = pd.DataFrame(
        {
            "ECG_Raw": ecg,
            "ECG_Clean": ecg,
            "ECG_Rate": rate_bpm,
            "ECG_Quality": quality,
            "ECG_R_Peaks": peaks,
            "ECG_Inferred": np.isfinite(ecg).astype(np.int64),
        }
    )
    signals.attrs["notice"] = notice
    info = {
        "ECG_R_Peaks": index,
        "RRI": 1e3 * rr_s[known],
        "RRI_Time": r_s[known],
        "sampling_rate": int(fs) if float(fs).is_integer() else fs,
        "notice": notice,
    }
    return signals, info


def mne_raw(
    channels: Mapping[str, Floats],
    others: Mapping[str, Floats],
    fs: float,
    units: str,
    first_s: float,
    spans: Sequence[tuple[float, float, str]],
    notice: str,
    start_time: datetime | None,
) -> Any:
    """An MNE Raw of channels in an ECG's units, and others. Spans are in the input's times.

    MNE holds an ECG in volts, and its filters spread a NaN, so a gap is zero under its span.
    """
    try:
        import mne
    except ImportError:
        raise InputError("to_mne needs MNE. Install it with: pip install 'ppg2ecg[mne]'") from None

    if channels and units and volts(units) is None:
        warn(f"The ECG is in {units!r}, which is no voltage. MNE will show its values as volts.")
    scale = volts(units) or 1.0
    data = np.nan_to_num([*(scale * values for values in channels.values()), *others.values()])
    kinds = ["ecg"] * bool(channels) + ["misc"] * (len(data) - bool(channels))
    info = mne.create_info([*channels, *others], fs, kinds, verbose="error")
    info["description"] = notice or None
    raw = mne.io.RawArray(data, info, first_samp=round(first_s * fs), verbose="error")
    if start_time is not None:
        # MNE takes only UTC. A time of no known zone keeps its digits, as in MNE's own readers.
        raw.set_meas_date(start_time.replace(tzinfo=start_time.tzinfo or UTC).astimezone(UTC))
    marks = [(first_s, first_s, notice)] * bool(notice) + list(spans)
    starts, ends, words = [m[0] for m in marks], [m[1] for m in marks], [m[2] for m in marks]
    onsets = np.array(starts) - first_s
    annotations = mne.Annotations(onsets, np.subtract(ends, starts), words)
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")
