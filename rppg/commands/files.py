"""The files that the `video` command writes."""

from pathlib import Path

import numpy as np
import pandas as pd

import reports
from ppg2ecg._util.files import Outputs
from ppg2ecg.commands.common import to_json
from ppg2ecg.io.tables.table import write_table
from ppg2ecg.io.writers import ecg_writer
from rppg.evaluation.results import Results
from rppg.pages.report import video_report
from rppg.pulse import Pulse

_REPORTS = ("report.html", "report.pdf")
_ALWAYS = ("pulse.csv", "rate.csv", "beats.csv", "cycles.csv", "summary.json", *_REPORTS)


def reserve(outputs: Outputs, folder: Path, with_ecg: bool) -> dict[str, Path]:
    """Where to write each file. A folder that will not do is refused here, before the work."""
    return {name: outputs.path(folder / name) for name in _ALWAYS + ("ecg.csv",) * with_ecg}


def _tables(pulse: Pulse) -> dict[str, pd.DataFrame]:
    rate, beats, cycles = pulse.rate, pulse.beats, pulse.cycles(min_quality=0.0)
    spans = {"start_s": cycles.start_s, "end_s": cycles.end_s, "quality": cycles.quality}
    return {
        "pulse.csv": pd.DataFrame({"time_s": pulse.ppg.times, "ppg": pulse.ppg.values}),
        "rate.csv": pd.DataFrame(
            {"time_s": rate.time_s, "rate_bpm": rate.rate_bpm, "quality": rate.quality}
        ),
        "beats.csv": pd.DataFrame(
            {
                "time_s": beats.time_s,
                "quality": beats.quality,
                "interval_s": beats.intervals_s,
                "onset_s": beats.onset_s,
                "upstroke_s": beats.upstroke_s,
            }
        ),
        "cycles.csv": pd.DataFrame(
            spans | {f"ppg_{i}": points.round(4) for i, points in enumerate(cycles.ppg.T)}
        ),
    }


def _write_ecg(results: Results, path: Path) -> None:
    model, ecg, ppg = results.model, results.ecg, results.pulse.ppg
    assert model is not None
    grid = ecg or ppg
    with ecg_writer(
        path, fs=grid.fs, start_s=grid.start_s, units=model.units, lead=model.lead
    ) as writer:
        if ecg is None:
            empty = np.full(len(ppg), np.nan)
            writer.write(empty, np.zeros(len(ppg)), empty, empty)
        else:
            writer.write(ecg.ecg, ecg.quality, ecg.lower, ecg.upper)


def write_results(results: Results, paths: dict[str, Path]) -> None:
    for name, table in _tables(results.pulse).items():
        write_table(table.round(6), paths[name])
    paths["summary.json"].write_text(to_json(results.summary()) + "\n", encoding="utf-8")
    if results.model is not None:
        _write_ecg(results, paths["ecg.csv"])
    document = video_report(results)
    for name in _REPORTS:
        reports.write(document, paths[name])
