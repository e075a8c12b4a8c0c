"""What every source of frames has in common, and the limits on a frame."""

import math
import queue
import threading
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError

Image = NDArray[Any]
"""Eight-bit pixels in OpenCV's order: shape (height, width, 3), blue first."""

MOST_PIXELS = 8192 * 8192
FPS_LIMITS = (7.0, 1000.0)  # The least admits a quarter of any rate near 30.

_READ_AHEAD_BYTES = 16 * 2**20
_BATCHES = 2


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture of a video.

    Attributes:
        time_s: When it was taken, in seconds from the start of the input.
        image: Eight-bit pixels of shape (height, width, 3), blue first as in OpenCV.
        key: Whether the codec stored it whole.

    Examples:
        >>> rppg.Frame(0.5, np.zeros((48, 64, 3), np.uint8))
        Frame(time_s=0.5, key=False)
    """

    time_s: float
    image: Image = field(repr=False)
    key: bool = False


@dataclass(frozen=True, eq=False)
class FrameSource:
    """Frames in time order. They are read once, and none is kept.

    Attributes:
        name: For messages and reports.
        count: The number of frames to expect, if it is known.
        live: Whether it is a camera. Ctrl-C then ends the recording and keeps it.

    Examples:
        >>> red = np.full((48, 64, 3), (10, 20, 200), np.uint8)
        >>> rppg.trace(rppg.FrameSource(rppg.Frame(i / 30, red) for i in range(60))).region
        'fingertip'
    """

    frames: Iterable[Frame] = field(repr=False)
    name: str = "frames"
    count: int | None = None
    live: bool = False


def check_size(width: float, height: float) -> None:
    limits.check(width * height, MOST_PIXELS, "pixels in a frame", "Scale the video down.")


def check_fps(fps: float) -> float:
    low, high = FPS_LIMITS
    if not (math.isfinite(fps) and 0.98 * low <= fps <= high):
        raise InputError(
            f"It has {fps:.4g} frames a second, and a pulse needs {low:g} to {high:g}. "
            "If that is not its true rate, give the rate with --fps."
        )
    return fps


def read_ahead(source: FrameSource) -> Generator[Frame, None, None]:
    """Decode on another thread, a few frames ahead. Closing the result stops that thread.

    A camera gets more room, since it cannot wait and its frames are timed as they are read.
    """
    ready: queue.Queue[list[Frame] | Exception | None] = queue.Queue(
        _BATCHES * (16 if source.live else 1)
    )
    stop = threading.Event()

    def decode() -> None:
        iterator = iter(source.frames)
        try:
            for batch in _batches(iterator, stop):
                ready.put(batch)
            ready.put(None)
        except Exception as error:
            ready.put(error)
        finally:
            if isinstance(iterator, Generator):
                iterator.close()

    thread = threading.Thread(target=decode, name="rppg-decoder", daemon=True)
    thread.start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, Exception):
                raise item
            yield from item
    finally:
        stop.set()
        while thread.is_alive():
            while not ready.empty():
                ready.get()
            thread.join(0.005)


def _batches(frames: Iterator[Frame], stop: threading.Event) -> Iterator[list[Frame]]:
    """Frames pass between the threads in handfuls, since each hand-over costs a wake-up."""
    batch: list[Frame] = []
    while not stop.is_set() and (frame := next(frames, None)) is not None:
        batch.append(frame)
        if len(batch) == 4 or len(batch) * frame.image.nbytes * _BATCHES > _READ_AHEAD_BYTES:
            yield batch
            batch = []
    yield batch
