"""The `reconstruct` command."""

from dataclasses import asdict
from pathlib import Path

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say
from ppg2ecg.errors import InputError


def reconstruct(
    record: Path,
    *,
    model: Path | None = None,
    out: Path,
    beats: Path | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Infer the ECG from a record's PPG alone. For research, not for diagnosis.

    The PPG (photoplethysmogram) is the pulse wave, and the ECG the electrocardiogram.

    Example: ppg2ecg reconstruct night.edf --model me.model --out ecg.edf --report night.html

    Args:
        record: A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
        model: A model file, made by fit. Or "generic", which needs no calibration and draws a
            typical lead II at this person's beat times.
        out: The inferred ECG: WFDB (PhysioNet's format) if it ends in .hea, EDF (European Data
            Format) if in .edf, and otherwise CSV.
        beats: A CSV file for the inferred R times, with their 90 % intervals.
        report: A report, ending in .html or .pdf.
    """
    from ppg2ecg.file_to_file import reconstruct_file

    if model is None:
        raise InputError(
            "--model is missing. Give this person's model, which `ppg2ecg fit` makes from a minute "
            "of PPG and ECG. With no such recording, --model generic draws a typical lead II at "
            "their beat times: the shapes are then not theirs. See --help."
        )
    written = reconstruct_file(record, model, out, beats=beats, report=report, **asdict(options))
    say(f"Wrote {out}: {written.beats} beats, {written.coverage:.0%} drawn.")
    say(
        f"The whole ECG may lie up to {1e3 * written.offset_error_s:.0f} ms early or late (90 %), "
        "which leaves the intervals between its beats alone."
    )
    say(written.notice)
