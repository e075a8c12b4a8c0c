"""Telling what kind of input a VIDEO is, and opening it.

It may be a table of mean colours, as a phone app or another program writes them.
"""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.tables.table import read_table, table_times
from ppg2ecg.io.timebase import even_grid
from rppg.frames.camera import open_camera
from rppg.frames.file import open_file
from rppg.frames.folder import open_folder
from rppg.frames.source import FrameSource, check_fps
from rppg.traces import ColorTraces

Video: TypeAlias = PathLike | pd.DataFrame | int | FrameSource | ColorTraces
"""A file, a folder of frames, a table of colours, a camera's number, or one already opened."""

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".gz", ".zip", ".xlsx")
_MOST_CAMERAS = 100


def open_video(video: Video, fps: float | None = None) -> FrameSource | ColorTraces:
    """A table gives its traces, and anything else its frames. `fps` overrides a file's times."""
    if isinstance(video, FrameSource | ColorTraces):
        return video
    if isinstance(video, pd.DataFrame):
        with about("video"):
            return colours_of(video, fps and check_fps(fps), "DataFrame")
    if isinstance(video, bool) or not isinstance(video, str | os.PathLike | int):
        raise InputError(
            f"video is a {type(video).__name__}, but must be a path, a camera's number, a "
            "DataFrame of colours or ColorTraces. Wrap pictures in rppg.Frame and rppg.FrameSource."
        )
    if isinstance(video, str) and video.isdecimal() and not os.path.exists(video):
        video = int(video)
    if isinstance(video, int):
        if not 0 <= video < _MOST_CAMERAS:
            raise InputError(f"There is no file or camera {video}. The first camera is 0.")
        return open_camera(video)
    path = Path(video)
    with about(path):
        if fps is not None:
            check_fps(fps)
        if path.is_dir():
            return open_folder(path, fps)
        if not path.is_file():
            raise InputError("There is no such file or folder. Check the path.")
        return read_colours(path, fps) if path.suffix.lower() in _TABLES else open_file(path, fps)


def name_of(video: FrameSource | ColorTraces) -> str:
    return video.name if isinstance(video, FrameSource) else video.source


_CHANNELS = (("r", "red"), ("g", "green"), ("b", "blue"))
_SAME_RATE = 0.05  # How far a given frame rate may be from that of the table's times.
_STEADIED_FRAMES = 9  # Enough to outvote a burst of late frames, and still follow a lost one.
_SMOOTHER = 0.9  # The share of the colours' roughness under which steadied times are believed.


def read_colours(path: Path, fps: float | None = None) -> ColorTraces:
    """Read a table with the columns time_s, r, g and b. With `fps` it needs no time column."""
    return colours_of(read_table(path), fps, str(path))


def colours_of(table: pd.DataFrame, fps: float | None, source: str) -> ColorTraces:
    frame = table.rename(columns=lambda name: str(name).strip().lower())
    names = [next((n for n in spellings if n in frame), None) for spellings in _CHANNELS]
    if None in names:
        raise InputError(
            f"A table of colours needs the columns r, g and b, and it has: {', '.join(frame)}. "
            "Name them in its first row."
        )
    if frame.columns.has_duplicates:
        raise InputError("Two of its columns have one name. Give one row a frame, with r, g and b.")
    for name in names:
        if frame[name].isna().all():
            raise InputError(f"The column {name} holds no values. Export the table again.")
        if frame[name].dtype.kind not in "fiu":
            raise InputError(f"The column {name} holds text. Leave only numbers and empty cells.")
    rgb = frame[names].to_numpy(np.float64, copy=True)
    rgb[~np.isfinite(rgb).all(axis=1) | (rgb == 0).all(axis=1)] = np.nan
    if (rgb < 0).any():
        raise InputError("It has negative colours. Give the mean pixel values, unfiltered.")
    time_s = _times(table_times(frame), rgb, fps)
    return ColorTraces(time_s, rgb[:, None], np.ones(1), region="table", source=source)


def _times(written: Floats | None, rgb: Floats, fps: float | None) -> Floats:
    if written is None:
        if not fps:
            raise InputError("It has no time column. Add time_s, or give the rate with --fps.")
        return np.arange(len(rgb), dtype=np.float64) / fps
    coarse = np.allclose(written, written.round(2), rtol=0, atol=1e-6)
    if coarse or not (np.diff(written) > 0).all():  # Rounded, repeated or missing times.
        grid = even_grid(written)
        written = grid.places / grid.fs
    written = _exposure_times(written, rgb.sum(axis=1))
    stated = 1 / np.median(np.diff(written))
    if fps and abs(fps / stated - 1) > _SAME_RATE:
        raise InputError(f"Its times give {stated:.4g} frames a second, not {fps:g}. Drop --fps.")
    return written


def _exposure_times(written: Floats, level: Floats) -> Floats:
    """Take the jitter out of times that were noted as the frames arrived.

    A camera may also expose unevenly. The colours tell which it was, since they run more smoothly
    against the true times.
    """
    lag = _STEADIED_FRAMES
    if len(written) <= 2 * lag:
        return written
    even = np.arange(len(written)) * np.median(written[lag:] - written[:-lag]) / lag
    steadied = even + median_filter(written - even, lag, mode="nearest")
    if not (np.diff(steadied) > 0).all():
        return written
    smoother = _roughness(steadied, level) < _SMOOTHER * _roughness(written, level)
    return np.asarray(steadied - steadied[0] + written[0]) if smoother else written


def _roughness(time_s: Floats, level: Floats) -> float:
    """The mean distance of a sample from the line between its neighbours."""
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    return float(np.nansum(np.abs(level[1:-1] - level[:-2] - share * (level[2:] - level[:-2]))))
