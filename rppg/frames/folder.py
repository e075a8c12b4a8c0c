"""A folder with one picture for each frame."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.tables.table import read_table, table_times
from ppg2ecg.io.time_units import EPOCH_S
from rppg.frames.camera import quiet
from rppg.frames.source import Frame, FrameSource, Image, check_size

PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp")
TIMES = "timestamps.csv"


def open_folder(folder: Path, fps: float | None = None) -> FrameSource:
    """The pictures in the order of the numbers in their names.

    They are timed by `fps`, by a `timestamps.csv` among them with a row for each, or by epoch
    times in their names, as in the PURE data set. With `fps`, a skipped number is a lost frame.
    """
    paths = sorted(
        (p for p in folder.iterdir() if p.suffix.lower() in PICTURES and p.name[0] != "."),
        key=lambda p: [int(x) if i % 2 else x for i, x in enumerate(re.split(r"(\d+)", p.stem))],
    )
    if len(paths) < 2:
        raise InputError(
            f"The folder holds no series of pictures ({', '.join(PICTURES)}). "
            "Give the folder of the frames, or the video file itself."
        )
    times = _times(folder, paths, fps)
    return FrameSource(_read(paths, times), str(folder), len(paths))


def _numbers(paths: list[Path]) -> list[int] | None:
    """The last number in each name, if these rise."""
    found = [re.findall(r"\d+", path.stem) for path in paths]
    numbers = [int(digits[-1]) for digits in found if digits]
    return numbers if len(numbers) == len(paths) and numbers == sorted(set(numbers)) else None


def _times(folder: Path, paths: list[Path], fps: float | None) -> Floats:
    numbers = _numbers(paths)
    elapsed = np.array([float(n - numbers[0]) for n in numbers]) if numbers else None
    if fps:
        places = np.arange(len(paths)) if elapsed is None else elapsed / np.median(np.diff(elapsed))
        return np.asarray(places / fps)
    if (folder / TIMES).is_file():
        times = table_times(read_table(folder / TIMES))
        if times is None or len(times) != len(paths) or not (np.diff(times) > 0).all():
            raise InputError(
                f"{TIMES} must have a rising time column with a row for each of the "
                f"{len(paths)} pictures. Correct it, or give --fps."
            )
        return times
    for unit in (1e-3, 1e-6, 1e-9):
        if numbers and elapsed is not None and EPOCH_S[0] < numbers[0] * unit < EPOCH_S[1]:
            return elapsed * unit
    raise InputError(
        f"The pictures do not say when they were taken. Give --fps, or put a {TIMES} with a "
        "time_s column among them."
    )


def _picture(path: Path) -> Image | None:
    """The pixels, or None if the file is damaged. Its size is checked before it is decoded."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with PIL.Image.open(path) as header:
                size = header.size
    except PIL.Image.DecompressionBombError:
        size = (2**31, 2**31)
    except (OSError, ValueError):
        return None
    check_size(*size)
    with quiet():
        return cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)


def _read(paths: list[Path], times: Floats) -> Iterator[Frame]:
    damaged = []
    for path, time_s in zip(paths, times, strict=True):
        image = _picture(path)
        if image is None:
            damaged.append(path)
        else:
            yield Frame(float(time_s), image)
    if len(damaged) == len(paths):
        raise InputError("None of its pictures can be decoded. Get a fresh copy of them.")
    if damaged:
        warn(f"{len(damaged)} damaged pictures were left out, the first being {damaged[0]}.")
