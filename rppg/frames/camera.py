"""Cameras, through OpenCV."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import cv2

from ppg2ecg.errors import InputError, warn
from rppg.frames.source import Frame, FrameSource


@contextmanager
def quiet() -> Iterator[None]:
    """Keep OpenCV from printing about a fault that we report ourselves."""
    logging = getattr(cv2.utils, "logging", cv2)
    level = logging.getLogLevel()
    logging.setLogLevel(0)
    try:
        yield
    finally:
        logging.setLogLevel(level)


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
