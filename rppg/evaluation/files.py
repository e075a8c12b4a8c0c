"""The files that the `video` command writes."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ppg2ecg.common.files import Outputs
from ppg2ecg.errors import InputError
from ppg2ecg.io.tables.table import write_table
from ppg2ecg.io.writers import ecg_writer
from ppg2ecg.samples import Signal
from rppg.pulse import Pulse

if TYPE_CHECKING:
    from ppg2ecg.models.model import Model
    from ppg2ecg.reconstruction import Reconstruction

_ALWAYS = (
    "pulse.csv",
    "rate.csv",
    "beats.csv",
    "cycles.csv",
    "summary.json",
    "report.html",
    "report.pdf",
)


def reserve(
    outputs: Outputs, folder: Path, with_ecg: bool, report: Path | None = None
) -> dict[str, Path]:
    """Where to write each file. A folder that will not do is refused here, before the work."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the results.")
    paths = {name: outputs.path(folder / name) for name in _ALWAYS + ("ecg.csv",) * with_ecg}
    if report and report.resolve() not in {(folder / name).resolve() for name in paths}:
        paths["report"] = outputs.path(report)
    return paths


def _tables(pulse: Pulse) -> dict[str, pd.DataFrame]:
    rate, beats, cycles = pulse.rate, pulse.beats, pulse.cycles(min_quality=0.0)
    spans = {"start_s": cycles.start_s, "end_s": cycles.end_s, "quality": cycles.quality}
    return {
        "pulse.csv": pulse.to_dataframe(),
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


def write_tables(pulse: Pulse, paths: dict[str, Path]) -> None:
    for name, table in _tables(pulse).items():
        write_table(table.round(6), paths[name])


def write_ecg(model: "Model", ecg: "Reconstruction | None", ppg: Signal, path: Path) -> None:
    """Write the inferred ECG, or an empty one at the pulse's times if it was declined."""
    grid = ecg or ppg
    with ecg_writer(
        path,
        fs=grid.fs,
        start_s=grid.start_s,
        units=model.units,
        lead=model.lead,
        notice=model.notice,
    ) as writer:
        if ecg is None:
            empty = np.full(len(ppg), np.nan)
            writer.write(empty, np.zeros(len(ppg)), empty, empty)
        else:
            writer.write(ecg.ecg, ecg.quality, ecg.lower, ecg.upper)
