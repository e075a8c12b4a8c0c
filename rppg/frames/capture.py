"""Video files and cameras, through OpenCV."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from ppg2ecg.errors import InputError, warn
from rppg.frames.source import Frame, FrameSource, check_size

_MISSING_S = 0.5
_RETRIES = 60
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


def _decode(path: Path, fps: float | None) -> Iterator[Frame]:
    capture = _open(path)
    stated, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
    period = 1 / stated if stated > 0 else 0.0
    n = failures = guessed = 0
    last_s, shift_s = -period, 0.0
    try:
        while failures < _RETRIES:
            ok, image = capture.read()
            failures = 0 if ok else failures + 1
            if not ok:
                continue
            # After a read, this is the presentation time of the frame that was read.
            time_s = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000 + shift_s
            if n and not time_s > last_s:
                guessed += 1
                shift_s += last_s + period - time_s if time_s < last_s - _MISSING_S else 0.0
                time_s = last_s + period
            key = capture.get(cv2.CAP_PROP_FRAME_TYPE) == ord("I")
            yield Frame(n / fps if fps else time_s, image, key)
            n, last_s = n + 1, time_s
    finally:
        capture.release()
    if n == 0:
        raise InputError("None of its frames can be decoded. Get a whole copy, or convert it.")
    if guessed > max(8, 0.02 * n) and not fps:
        warn(f"{path}: {guessed} frames have no usable timestamp, and are put at {stated:g} fps.")
    if n < count and last_s + _MISSING_S < count * period:
        warn(
            f"{path} is cut short: its frames end at {last_s + period:.1f} s of the "
            f"{count * period:.1f} s that it declares. Only those are used."
        )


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
