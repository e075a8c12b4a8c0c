"""The contact recordings that come with video data sets."""

import json
import os
from pathlib import Path

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.io import read
from ppg2ecg.io.inputs import RecordingLike, as_recording
from ppg2ecg.io.tables.table import read_table
from ppg2ecg.io.text import read_text
from ppg2ecg.io.timebase import even_grid
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

PER_FRAME = "one_sample_a_frame"
"""A key of `Recording.meta`: the n-th sample belongs to the n-th frame."""

_MOST_BYTES = 256 * 2**20
_FEWEST_IN_A_ROW = 30


def _on_grid(time_s: Floats, values: Floats) -> Signal:
    grid = even_grid(time_s - time_s[0])
    return Signal(grid.place(values), grid.fs, "PPG", start_s=float(time_s[0]))


def _three_rows(path: Path) -> Signal | None:
    """UBFC's ground_truth.txt: the PPG, a rate and the time, with one column for each frame.

    The times are those of capture, which stalls now and then, while the video is stored at their
    mean rate. So the samples are put at that rate too: by their own times they would drift up to
    0.4 s from their frames.
    """
    lines = [line for line in read_text(path, _MOST_BYTES).split("\n", 50) if line.strip()]
    if not (1 <= len(lines) <= 3 and len(lines[0].split()) >= _FEWEST_IN_A_ROW):
        return None
    with limits.damaged("UBFC's three rows of PPG, rate and time"):
        ppg, _, time_s = np.array([line.replace(",", ".").split() for line in lines], np.float64)
    if not (time_s[-1] > time_s[0] and (np.diff(time_s) >= 0).all()):
        raise InputError("Its third row must hold rising times. Get a fresh copy of the file.")
    return Signal(ppg, (len(ppg) - 1) / (time_s[-1] - time_s[0]), "PPG")


def _four_columns(path: Path) -> Signal:
    """UBFC's gtdump.xmp: milliseconds, rate, oxygen saturation and PPG."""
    frame = read_table(path)
    with limits.damaged("UBFC's four columns of time, rate, saturation and PPG"):
        milliseconds, _, _, ppg = frame.to_numpy(np.float64).T
    return _on_grid(milliseconds / 1000, ppg)


def _pure(path: Path) -> Signal:
    """PURE's JSON: the oximeter's packets and the frames, on one clock in nanoseconds."""
    with limits.damaged("the JSON of the PURE data set"):
        content = json.loads(read_text(path, _MOST_BYTES))
        zero, packets = content["/Image"][0]["Timestamp"], content["/FullPackage"]
        rows = [((p["Timestamp"] - zero) / 1e9, p["Value"]["waveform"]) for p in packets]
        time_s, ppg = np.array(rows, np.float64).T
    return _on_grid(time_s, ppg)


def read_reference(
    path: PathLike, *, fs: float | None = None, ppg: str | None = None, ecg: str | None = None
) -> Recording:
    """Read a reference that starts with its video: UBFC's (either layout), PURE's, or any RECORD.

    Args:
        path: The file.
        fs, ppg, ecg: For a RECORD, its rate in Hz and its channels' names, as in `ppg2ecg.read`.

    Returns:
        A recording with a PPG, an ECG or both.

    Examples:
        >>> ppg = ppg2ecg.simulate(10, fs=30).ppg
        >>> np.savetxt("ground_truth.txt", [ppg.values, np.zeros(300), ppg.times])
        >>> round(rppg.read_reference("ground_truth.txt").ppg.fs)
        30
    """
    path = Path(path)
    layouts = {".txt": _three_rows, ".xmp": _four_columns, ".json": _pure}
    layout = layouts.get(path.suffix.lower()) if path.is_file() else None
    with about(path):
        signal = layout(path) if layout else None
        if signal is not None:
            meta = {PER_FRAME: layout is _three_rows}
            return Recording(signal, name=path.stem, source=str(path), meta=meta)
        return _recorded(read(path, fs=fs, ppg=ppg, ecg=ecg))


def _recorded(recording: Recording) -> Recording:
    if recording.ecg is None:
        recording.require("ppg")
    if recording.ppg is None and recording.meta.get("inferred"):
        raise InputError("Its ECG was inferred, not recorded. Give a recorded reference.")
    return recording


def as_reference(value: RecordingLike) -> Recording:
    """Take what a user has at hand. A lone `Signal` is a PPG."""
    if isinstance(value, str | os.PathLike):
        return read_reference(value)
    return _recorded(
        Recording(value) if isinstance(value, Signal) else as_recording(value, "reference")
    )
