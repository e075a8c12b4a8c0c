"""The `reconstruct` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ppg2ecg._util.result import check_report
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, blocks_of, say

if TYPE_CHECKING:
    from ppg2ecg.io import Source
    from ppg2ecg.models.inference.stream import Stream
    from ppg2ecg.reconstruction import Reconstruction


def reconstruct(
    record: Path,
    *,
    model: Path,
    out: Path,
    beats: Path | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Infer the ECG from a record's PPG alone. For research, not for diagnosis.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    model
        A model file, made by fit.
    out
        The inferred ECG: WFDB if it ends in .hea, EDF if in .edf, and otherwise CSV.
    beats
        A CSV file for the inferred R times, with their 90 % intervals.
    report
        A report, ending in .html or .pdf.
    """
    from ppg2ecg._util.files import Outputs
    from ppg2ecg.errors import about
    from ppg2ecg.io.writers import ecg_writer
    from ppg2ecg.models.model import load_model
    from ppg2ecg.pages.overview import Overview
    from ppg2ecg.recording import INFERRED_NOTICE

    check_report(report)
    fitted, source = load_model(model), options.open(record)
    with Outputs([*source.files, model]) as outputs:
        ecg_path, beats_path, report_path = (p and outputs.path(p) for p in (out, beats, report))
        assert ecg_path is not None
        with about(source.path):
            first = next(source.blocks("ppg", 1.0))
            stream = fitted.stream(first.fs, start_s=first.start_s)
        overview = Overview()
        with ecg_writer(
            ecg_path, fs=stream.fs, start_s=first.start_s, units=fitted.units, lead=fitted.lead
        ) as writer:
            for piece in _pieces(source, stream):
                writer.write(piece.ecg, piece.quality, piece.lower, piece.upper)
                if beats_path:
                    _append_beats(piece, beats_path)
                if report_path:
                    overview.add(piece)
            with about(source.path):
                stream.review()
        if report_path:
            import reports
            from ppg2ecg.pages.reconstruction import source_report

            reports.write(source_report(fitted, overview, source), report_path)
    say(f"Wrote {out}: {stream.beats} beats, {stream.coverage:.0%} drawn.")
    say(INFERRED_NOTICE)


def _pieces(source: "Source", stream: "Stream") -> Iterator["Reconstruction"]:
    """Hold each block back until the next is known, so that a short record takes one pass."""
    blocks = blocks_of(source, "ppg", "Inferring the ECG")
    last = next(blocks)
    for block in blocks:
        yield stream.push(last.values)
        last = block
    yield stream.finish(last.values)


def _append_beats(piece: "Reconstruction", path: Path) -> None:
    from ppg2ecg.io.reader import INFERRED_COLUMN
    from ppg2ecg.io.tables.table import append_rows

    append_rows(
        path,
        {
            "time_s": piece.r_peaks,
            "quality": piece.r_quality,
            "time_lower_s": piece.r_peaks - piece.r_error_s,
            "time_upper_s": piece.r_peaks + piece.r_error_s,
            "premature": piece.premature.astype(int),
            "unfamiliar": piece.unfamiliar.astype(int),
            INFERRED_COLUMN: 1,
        },
    )
