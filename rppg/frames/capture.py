"""Video files and cameras, through OpenCV."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import cv2

from ppg2ecg.errors import InputError, warn
from rppg.frames.source import Frame, FrameSource, check_size

_MISSING_S = 0.5
_RETRIES = 60
_FEW = 4
_COUNTED = (".mp4", ".mov", ".m4v")  # Other containers only estimate their number of frames.
_TEXT_CODECS = ("ansi", "bint", "xbin")  # FFmpeg will play a text file as a video of its text.


@contextmanager
def quiet() -> Iterator[None]:
    """Keep OpenCV and FFmpeg from printing about a fault that we report ourselves."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    logging = getattr(cv2.utils, "logging", cv2)
    level = logging.getLogLevel()
    logging.setLogLevel(0)
    try:
        yield
    finally:
        logging.setLogLevel(level)


def open_file(path: Path, fps: float | None = None) -> FrameSource:
    """A video's frames, turned as its metadata says, at their own timestamps or else at `fps`."""
    capture = _open(path)
    count = capture.get(cv2.CAP_PROP_FRAME_COUNT)
    capture.release()
    return FrameSource(_decode(path, fps), str(path), int(count) if count > 0 else None)


def _open(path: Path) -> cv2.VideoCapture:
    path.open("rb").close()
    with quiet():
        # An absolute path cannot be mistaken for an address or another of FFmpeg's protocols.
        capture = cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
    codec = (int(capture.get(cv2.CAP_PROP_FOURCC)) % 2**32).to_bytes(4, "little").decode("latin-1")
    if not capture.isOpened() or codec in _TEXT_CODECS:
        raise InputError(
            "It cannot be read as a video: it is damaged, cut short before its index, or in a "
            "format that OpenCV lacks. Get a whole copy, or convert it to MP4 or AVI."
        )
    check_size(capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # Off by default in some versions.
    return capture


def _pictures(capture: cv2.VideoCapture) -> Iterator[Frame]:
    """Read on past a damaged stretch. After a read, the position is that frame's own time."""
    failures = 0
    while failures < _RETRIES:
        ok, image = capture.read()
        failures = 0 if ok else failures + 1
        if ok:
            key = capture.get(cv2.CAP_PROP_FRAME_TYPE) == ord("I")
            yield Frame(capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, image, key)


def _decode(path: Path, fps: float | None) -> Iterator[Frame]:
    capture = _open(path)
    stated, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
    n = untimed = 0
    last_s = -math.inf
    try:
        for n, frame in enumerate(_pictures(capture), start=1):
            if fps:
                yield replace(frame, time_s=(n - 1) / fps)
            elif frame.time_s > last_s:
                yield frame
            elif (untimed := untimed + 1) > max(_RETRIES, 0.9 * n):
                raise InputError("Its frames have no timestamps. Give their rate with --fps.")
            last_s = max(last_s, frame.time_s)
    finally:
        capture.release()
    if n == 0:
        raise InputError("None of its frames can be decoded. Get a whole copy, or convert it.")
    if untimed > _FEW:
        warn(f"{path}: {untimed} frames are out of order or have no timestamp, and were left out.")
    if n < count - _FEW and stated > 0 and last_s + _MISSING_S < count / stated:
        warn(
            f"{path} has frames up to {last_s:.1f} s of the {count / stated:.1f} s that it "
            "declares. It is cut short, unless it was trimmed or its sound runs on."
        )
    elif n < count - _FEW and path.suffix.lower() in _COUNTED:
        warn(f"{path}: only {n} of its {count:.0f} frames can be decoded. The rest are gaps.")


def open_camera(index: int) -> FrameSource:
    """A camera's frames, timed as they arrive. It is switched on when the first is read."""
    return FrameSource(_record(index), f"camera {index}", live=True)


def _record(index: int) -> Iterator[Frame]:
    with quiet():
        capture = cv2.VideoCapture(index)
    try:
        ok, image = capture.read()
        if not ok:
            raise InputError(
                "It gives no picture. Check its number (the first is 0), that no other program "
                "is using it, and that this one is allowed to."
            )
        start = time.perf_counter()
        while ok:
            yield Frame(time.perf_counter() - start, image)
            ok, image = capture.read()
        warn(f"Camera {index} stopped giving pictures. What it gave until then is used.")
    finally:
        capture.release()
