"""`fit` and `reconstruct` from files to files, as the commands do them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg.common.files import Outputs, PathLike
from ppg2ecg.common.progress import with_bar
from ppg2ecg.common.result import check_report
from ppg2ecg.common.start_time import known_start, started_at
from ppg2ecg.corrections import EVENT_ACTIONS
from ppg2ecg.errors import InputError, about
from ppg2ecg.io import Source, open_record, read
from ppg2ecg.io.writers import ecg_writer
from ppg2ecg.models.model import Model, as_model
from ppg2ecg.pages.overview import Overview
from ppg2ecg.reconstruction import Declined, Reconstruction, beat_columns, labelled, merged
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm.detection import Scan
from ppg2ecg.rhythm.findings import KIND_OF
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.sensor import sensor_of


@dataclass(frozen=True)
class WrittenEcg:
    """What `reconstruct_file` wrote.

    Attributes:
        path: The ECG's file.
        beats: How many were drawn.
        coverage: The share of the samples that hold an ECG.
        offset_error_s: How far the whole may lie early or late: half of a 90 % interval.
        notice: The words that must go with it.
    """

    path: Path
    beats: int
    coverage: float
    offset_error_s: float
    notice: str


def fit_files(
    records: Iterable[PathLike],
    out: PathLike,
    *,
    method: str = "ridge",
    prior: Model | PathLike | None = None,
    subject: str | None = None,
    skip_unusable: bool = False,
    **reading: Any,
) -> Model:
    """Fit a model on records' files and save it, never over one of them.

    Args:
        records: Paths of records that hold both PPG and ECG.
        out: The model file to write.
        method, prior, subject, skip_unusable: As for `fit`.
        **reading: How to read each record: `fs`, `ppg`, `ecg`, `ecg_from` and the rest of `read`.

    Returns:
        The model.

    Examples:
        >>> ppg2ecg.io.writers.write_recording(ppg2ecg.simulate(60), "paired.hea")
        >>> fit_files(["paired.hea"], "me.model", end=50).fitted_on[0].end_s
        50.0
    """
    from ppg2ecg.models.training.fitting import fit_each

    paths = [records] if isinstance(records, str | Path) else list(records)
    if reading.get("ecg_from") is not None and len(paths) > 1:
        raise InputError(
            f"--ecg-from names the ECG of one record, and {len(paths)} were given. Fit the first "
            "pair, and then each further one with the model so far as --prior."
        )
    with Outputs([*paths, *_file_of(prior)]) as outputs:
        staged = outputs.path(out)

        def protected(path: PathLike) -> Recording | Source:
            given = {name: x for name, x in reading.items() if x is not None}
            if not given.keys() & {"ecg_from", "ecg_fs", "channels"}:
                source = open_record(path, **given)
                outputs.protect(source.files)
                return source
            recording = read(path, **reading)
            outputs.protect(recording.meta["files"])
            return recording

        model = fit_each(
            with_bar(paths, "Fitting"),
            protected,
            method=method,
            prior=prior,
            subject=subject,
            skip_unusable=skip_unusable,
        )
        model.save(staged)
    return model


def reconstruct_file(
    record: PathLike,
    model: Model | PathLike,
    out: PathLike,
    *,
    beats: PathLike | None = None,
    report: PathLike | None = None,
    **reading: Any,
) -> WrittenEcg:
    """Infer the ECG of a record of any length, a block at a time, and write it.

    Args:
        record: The path of a record. Only its PPG is read.
        model: A model, or its path.
        out: The ECG: WFDB if it ends in .hea, EDF if in .edf, and otherwise CSV. WFDB and EDF
            also get the beats, the declined spans and the pulse's events as annotations.
        beats: A CSV file for the R times, with their 90 % intervals in seconds.
        report: A report, ending in .html or .pdf.
        **reading: How to read the record: `fs`, `ppg`, `start` and `end` of `read`.

    Returns:
        The number of beats and the share of the time that was drawn.

    Examples:
        >>> ppg2ecg.io.writers.write_recording(ppg2ecg.simulate(30), "later.hea")
        >>> reconstruct_file("later.hea", ppg2ecg.fit(ppg2ecg.simulate(60)), "ecg.edf").beats > 25
        True
    """
    check_report(report)
    fitted, source = as_model(model, "model"), open_record(record, **reading)
    with Outputs([*source.files, *_file_of(model)]) as outputs:
        ecg_path = outputs.path(out)
        beats_path, report_path = (None if p is None else outputs.path(p) for p in (beats, report))
        with about(source.path):
            sensor = sensor_of(source)
            stream = fitted.stream(
                sensor.fs,
                start_s=sensor.start_s,
                name=source.name,
                start_time=started_at(source.meta),
            )
        scan = Scan(sensor, Thresholds(), lean=True)
        overview, annotated = Overview(), ecg_path.suffix.lower() in (".hea", ".edf")
        declined: list[Declined] = []
        with ecg_writer(
            ecg_path,
            fs=stream.fs,
            start_s=sensor.start_s,
            units=fitted.units,
            lead=fitted.lead,
            notice=fitted.notice,
            start_time=known_start(source.meta),
        ) as writer:
            for train, start_s, end_s in stream._parts(sensor):
                piece = stream._piece(train, end_s)
                writer.write(piece.ecg, piece.quality, piece.lower, piece.upper)
                if annotated:
                    symbols = np.where(piece.premature, "Q", "N").tolist()
                    writer.annotate(beats_s=piece.r_peaks, symbols=symbols)
                    declined += piece.declined
                    scan.add(train, start_s, end_s)
                if beats_path:
                    _append_beats(beats_path, piece)
                if report_path:
                    overview.add(piece)
            with about(source.path):
                stream.review()
            if annotated:
                writer.annotate(events=[*labelled(merged(declined)), *_events(scan)])
        if report_path:
            import reports
            from ppg2ecg.pages.reconstruction import source_report

            reports.write(source_report(fitted, overview, source), report_path)
    return WrittenEcg(
        Path(out), stream.beats, stream.coverage, stream.offset_error_s, fitted.notice
    )


def _events(scan: Scan) -> list[tuple[float, float, str]]:
    if scan.sensor.edits.of("ppg", *EVENT_ACTIONS):  # They mean whole events, which takes passes.
        return Model.events_in(scan.sensor.record)
    spans = scan.found()[1]
    return list(zip(spans.start_s, spans.end_s, KIND_OF[spans.finding].tolist(), strict=True))


def _append_beats(path: Path, piece: Reconstruction) -> None:
    from ppg2ecg.io.tables.table import append_rows

    append_rows(path, beat_columns(piece))


def _file_of(model: Model | PathLike | None) -> list[PathLike]:
    return [model] if isinstance(model, str | Path) else []
