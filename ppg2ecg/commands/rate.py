"""The `rate` command."""

from pathlib import Path
from typing import Literal

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say
from ppg2ecg.common.result import check_report
from ppg2ecg.errors import InputError, about, warn


def rate(
    record: Path,
    *,
    out: Path,
    window: float = 10.0,
    step: float = 1.0,
    estimator: str = "amtc",
    scheme: Literal["joint", "parallel"] = "joint",
    still: float | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Track the pulse rate in sliding windows. Windows of noise or gaps are left empty.

    Rates are in beats a minute (bpm). AMTC is adaptive multi-trace carving, which follows the
    pulse through a spectrogram.

    Example: `ppg2ecg rate run.edf --out rate.csv --report rate.html`

    Args:
        record: A record with a PPG (photoplethysmogram), in any format that `ppg2ecg info` reads.
        out: The CSV file to write: time_s (the window's centre), rate_bpm, quality, and basis,
            which says whether beats or only the spectrum show the rate.
        window: The length of a window in seconds, from 3 to 120.
        step: Seconds from one window to the next.
        estimator: amtc, highest-peak, peaks-ma or peaks-ar (peak intervals with a moving average or
            autoregressive smoothing), fft (Fourier transform), psd (power spectral density) or
            autocorrelation.
        scheme: One adaptive filter on all motion channels, or one for each.
        still: The root mean square of the motion, in its own units, up to which the subject is at
            rest. By default 1 % of gravity.
        report: A report, ending in .html or .pdf.
    """
    import numpy as np

    from ppg2ecg.common.files import Outputs
    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.signal.rate.tracker import track_rate

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs, about(source.path):
        table, page = outputs.path(out), report and outputs.path(report)
        track = track_rate(
            source,
            window_s=window,
            step_s=step,
            estimator=estimator,
            scheme=scheme,
            still=still,
        )
        found = track.rate_bpm[np.isfinite(track.rate_bpm)]
        if not len(found):
            raise InputError(
                "No pulse was found in the PPG: it is flat, missing or only noise. "
                "Check the channel and its sampling rate, or choose another span."
            )
        if len(found) < len(track.time_s) / 2:
            warn("Most windows hold gaps or noise, and have no rate.")
        write_table(track.to_dataframe().round(4), table)
        if page:
            track.report(page)
    say(
        f"Wrote {out}: a rate in {len(found)} of {len(track.time_s)} windows, "
        f"with a median of {np.median(found):.1f} bpm."
    )
