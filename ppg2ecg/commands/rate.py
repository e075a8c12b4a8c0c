"""The `rate` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, check_report, say
from ppg2ecg.errors import InputError, about, warn

if TYPE_CHECKING:
    from ppg2ecg._util.arrays import Floats
    from ppg2ecg.io import Source
    from ppg2ecg.recording import Signal
    from ppg2ecg.signal.rate.tracker import Reader


def rate(
    record: Path,
    *,
    out: Path,
    motion: str | None = None,
    window: float = 10.0,
    step: float = 1.0,
    estimator: str = "amtc",
    scheme: Literal["joint", "parallel"] = "joint",
    still: float | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Track the pulse rate in sliding windows. Windows of noise or gaps are left empty.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    out
        The CSV file to write: time_s (the window's centre), rate_bpm and quality.
    motion
        Accelerometer channels, as COL,COL,COL. What they predict is removed from the PPG.
    window
        The length of a window in seconds, from 3 to 120.
    step
        Seconds from one window to the next.
    estimator
        amtc, highest-peak, peaks-ma, peaks-ar, fft, psd or autocorrelation.
    scheme
        One adaptive filter on all motion channels, or one for each.
    still
        The RMS of the motion, in its own units, up to which the subject is at rest.
        By default 1 % of gravity.
    report
        A report, ending in .html or .pdf.
    """
    import numpy as np
    import pandas as pd

    from ppg2ecg._util.files import Outputs
    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.recording import sample_at
    from ppg2ecg.signal.rate.tracker import track_in_parts

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs, about(source.path):
        table, page = outputs.path(out), report and outputs.path(report)
        head = next(source.blocks("ppg", 1.0), None)
        if head is None:
            raise InputError("The span holds no sample of the PPG. Choose a longer one.")
        axes = _motion_channels(source, motion)
        track = track_in_parts(
            _reader(source, head, axes),
            sample_at(source.end_s - head.start_s, head.fs),
            head.fs,
            window_s=window,
            step_s=step,
            estimator=estimator,
            scheme=scheme,
            still=still,
        ).shifted(head.start_s)
        found = track.rate_bpm[np.isfinite(track.rate_bpm)]
        if not len(found):
            raise InputError(
                "No pulse was found in the PPG: it is flat, missing or only noise. "
                "Check the channel and its sampling rate, or choose another span."
            )
        if len(found) < len(track.time_s) / 2:
            warn("Most windows hold gaps or noise, and have no rate.")
        columns = {name: getattr(track, name) for name in ("time_s", "rate_bpm", "quality")}
        write_table(pd.DataFrame(columns).round(4), table)
        if page:
            import reports
            from ppg2ecg.pages.variability import rate_document

            settings = {
                "Estimator": estimator,
                "Windows": f"{track.window_s:g} s, every {step:g} s",
                "Motion removal": f"{scheme} NLMS on {', '.join(axes)}" if axes else "none",
            }
            reports.write(rate_document(track, source.name, settings), page)
    say(
        f"Wrote {out}: a rate in {len(found)} of {len(track.time_s)} windows, "
        f"with a median of {np.median(found):.1f} bpm."
    )


def _motion_channels(source: "Source", motion: str | None) -> list[str]:
    from ppg2ecg.io.channels import find
    from ppg2ecg.signal.ppg.waveform import LOWEST_FS

    if motion is None:
        return []
    names = [name for name in motion.split(",") if name.strip()] or [motion]
    channels = list(dict.fromkeys(find(source.channels, name) for name in names))
    for channel in channels:
        if channel == source.ppg:
            raise InputError(f"--motion names the PPG, {channel.name!r}. Name the accelerometer.")
        if channel.fs < LOWEST_FS:
            raise InputError(
                f"The motion channel {channel.name!r} is sampled at {channel.fs:g} Hz, and must "
                f"have {LOWEST_FS:g} Hz to show what disturbs a pulse. Leave it out."
            )
    return [channel.name for channel in channels]


def _reader(source: "Source", head: "Signal", axes: list[str]) -> "Reader":
    """Read samples by their number from the first of `head`, with the motion at their times."""
    import numpy as np

    def read(first: int, stop: int) -> tuple["Floats", "Floats | None"]:
        start_s, end_s = (head.start_s + sample / head.fs for sample in (first, stop))
        part = source.read(start_s, end_s, kinds=["ppg"], channels=axes)
        ppg = part.require("ppg")
        moves = [_at_times_of(ppg, part.others[name]) for name in axes]
        return ppg.values, np.column_stack(moves) if moves else None

    return read


def _at_times_of(ppg: "Signal", axis: "Signal") -> "Floats":
    import numpy as np

    from ppg2ecg.signal.ppg.waveform import RATE, standardize

    if axis.fs == ppg.fs and len(axis) == len(ppg):
        return axis.values
    smooth = np.append(standardize(axis.values, axis.fs).values, np.nan)
    return np.asarray(np.interp(ppg.times, axis.start_s + np.arange(len(smooth)) / RATE, smooth))
