"""The `beats` command."""

from pathlib import Path
from typing import Literal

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
    import pandas as pd

    from ppg2ecg.errors import InputError, about, warn
    from ppg2ecg.files import atomic
    from ppg2ecg.io.tables import write_table
    from ppg2ecg.recording import GOOD_QUALITY, INFERRED_NOTICE
    from ppg2ecg.signal.detectors import detect_beats

    source = options.open(record)
    with atomic(out, source.files) as staged, about(source.path):
        found = detect_beats(blocks_of(source, signal, "Finding beats"), signal, detector)
        good = int((found.quality >= GOOD_QUALITY).sum())
        if good == 0:
            raise InputError(
                f"No clean beats were found in the {signal.upper()}: it is flat, too short or only "
                "noise. Check the channel and its sampling rate, or choose another span."
            )
        if good < len(found) / 2:
            warn(f"Most beats look like noise. Use those of quality {GOOD_QUALITY} and above.")
        columns = {
            "time_s": found.time_s,
            "quality": found.quality,
            "interval_s": found.intervals_s,
            "onset_s": found.onset_s,
            "upstroke_s": found.upstroke_s,
        }
        table = pd.DataFrame({name: x for name, x in columns.items() if x is not None})
        write_table(table.round(6), staged)
    say(f"Wrote {out}: {len(found)} beats, {good} of them clean.")
    if signal == "ecg" and source.meta.get("inferred"):
        say(INFERRED_NOTICE)
