"""What every source of frames has in common, and the limits on a frame."""

import math
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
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
_BATCHES = 3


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


@dataclass(frozen=True, eq=False)
class Unconverted:
    """Frames in a codec's own form, of about `nbytes` each, which `convert` makes a `Frame`.

    They wait in half the room, and their pixels are made on the core that goes on to read them.
    """

    raw: Iterable[Any]
    convert: Callable[[Any], Frame]
    nbytes: int

    def __iter__(self) -> Iterator[Frame]:
        return map(self.convert, self.raw)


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
    ready: queue.Queue[list[Any] | Exception | None] = queue.Queue(32 if source.live else _BATCHES)
    stop = threading.Event()
    frames = source.frames
    if not isinstance(frames, Unconverted):
        frames = Unconverted(frames, lambda frame: frame, 0)

    def decode() -> None:
        iterator = iter(frames.raw)
        try:
            for batch in _batches(iterator, frames.nbytes, stop):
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
            yield from map(frames.convert, item)
    finally:
        stop.set()
        while thread.is_alive():
            while not ready.empty():
                ready.get()
            thread.join(0.005)


def _batches(frames: Iterator[Any], nbytes: int, stop: threading.Event) -> Iterator[list[Any]]:
    """Frames pass between the threads in handfuls, since each hand-over costs a wake-up.

    `nbytes` is the size of an unconverted one, of which more may wait, or 0 for a `Frame`.
    """
    batch = []
    while not stop.is_set() and (frame := next(frames, None)) is not None:
        batch.append(frame)
        held = len(batch) * (nbytes or frame.image.nbytes)
        if len(batch) == (12 if nbytes else 4) or held * _BATCHES > _READ_AHEAD_BYTES:
            yield batch
            batch = []
    yield batch
