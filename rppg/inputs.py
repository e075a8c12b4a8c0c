"""Telling what kind of input a VIDEO is, and opening it."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about
from rppg.frames.camera import open_camera
from rppg.frames.file import open_file
from rppg.frames.folder import open_folder
from rppg.frames.source import FrameSource, check_fps
from rppg.tables import colours_of, read_colours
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
