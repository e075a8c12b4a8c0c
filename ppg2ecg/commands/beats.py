"""The `beats` command."""

from pathlib import Path
from typing import Any, Literal

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, blocks_of, say


def beats(
    record: Path,
    *,
    out: Path,
    signal: Literal["ppg", "ecg"] = "ppg",
    detector: str | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Find the systolic peaks of a PPG or the R peaks of an ECG, each with a quality from 0 to 1.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    out
        The CSV file to write.
    signal
        Which signal to search.
    detector
        For a PPG: upstroke (the default), local-maximum, slope-sum, adaptive-slope-sum or
        two-window. For an ECG: envelope.
    """
    import numpy as np

    from ppg2ecg._util.files import atomic
    from ppg2ecg.beats import GOOD_QUALITY
    from ppg2ecg.errors import InputError, about, warn
    from ppg2ecg.io.reader import INFERRED_COLUMN
    from ppg2ecg.io.tables.table import append_rows
    from ppg2ecg.signal.detectors.table import detect_beats

    source = options.open(record)
    total, good, last_s = 0, 0, np.nan
    with atomic(out, source.files) as staged, about(source.path):
        for found in detect_beats(blocks_of(source, signal, "Finding beats"), signal, detector):
            intervals_s = np.diff(found.time_s, prepend=last_s)
            columns: dict[str, Any] = {
                "time_s": found.time_s,
                "quality": found.quality,
                "interval_s": np.where(found.follows_gap, np.nan, intervals_s),
                "onset_s": found.onset_s,
                "upstroke_s": found.upstroke_s,
                INFERRED_COLUMN: 1 if signal == "ecg" and source.meta.get("inferred") else None,
            }
            append_rows(staged, columns)
            total += len(found)
            good += int((found.quality >= GOOD_QUALITY).sum())
            last_s = found.time_s[-1] if len(found) else last_s
        if good == 0:
            raise InputError(
                f"No clean beats were found in the {signal.upper()}: it is flat, too short or only "
                "noise. Check the channel and its sampling rate, or choose another span."
            )
    if good < total / 2:
        warn(f"Most beats look like noise. Use those of quality {GOOD_QUALITY} and above.")
    say(f"Wrote {out}: {total} beats, {good} of them clean.")
