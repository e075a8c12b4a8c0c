"""One pass over the frames, which leaves the colour traces of any number of regions."""

import itertools
import math
import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace

import cv2
import numpy as np

from ppg2ecg._util import progress
from ppg2ecg.errors import InputError
from rppg.face.geometry import Box
from rppg.face.tracker import FaceTracker, FixedBox, View
from rppg.frames.source import Frame, FrameSource, read_ahead
from rppg.regions.base import Region
from rppg.regions.fingertip import Fingertip, covers_lens
from rppg.regions.surroundings import Surroundings
from rppg.traces import FINGERTIP, Array, ColorTraces

Watcher = Callable[[ColorTraces], None]
"""Is given a copy of the latest traces, about once a second."""

_WATCH_EVERY_S = 1.0
_WATCHED_S = 20.0


@contextmanager
def _one_thread() -> Iterator[None]:
    """Our pictures are small: OpenCV's workers would only take the decoder's core."""
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(threads)


def _span(frames: Iterable[Frame], start_s: float | None, end_s: float | None) -> Iterator[Frame]:
    size, last_s = None, -math.inf
    for frame in itertools.takewhile(lambda f: end_s is None or f.time_s < end_s, frames):
        image = frame.image
        if image.dtype != np.uint8 or image.shape[2:] != (3,):
            raise InputError("A frame must hold 8-bit pixels of shape (height, width, 3).")
        if (size := size or image.shape) != image.shape:
            raise InputError(f"Its frames change size at {frame.time_s:.2f} s. Make them one size.")
        if not frame.time_s > last_s:
            raise InputError(f"Its frames' times stop rising at {last_s:.2f} s. Put them in order.")
        last_s = frame.time_s
        if start_s is None or frame.time_s >= start_s:
            yield frame if image.flags.c_contiguous else replace(frame, image=image.copy())


class Tracer:
    """Follows the face and shows each frame to each region.

    If a fingertip covers the lens for longer than a face is seen, its colours are given in place
    of the face's regions.

    Attributes:
        seconds: The processor time that each region has taken, with the tracking if it needs it.
    """

    def __init__(
        self,
        regions: Mapping[str, Region],
        face: int = 1,
        roi: Box | None = None,
        keep_picture: bool = False,
    ) -> None:
        if face < 1:
            raise InputError(f"--face is {face}, but counts from 1, which is the largest face.")
        self.seconds = dict.fromkeys(regions, 0.0)
        self._regions, self._face, self._keep_picture = regions, face, keep_picture
        self._tracker = FaceTracker(face) if roi is None else FixedBox(roi)
        self._needs_face = any(region.needs_face for region in regions.values())
        self._surroundings, self._times = Surroundings(), array("d")
        self._pictures: dict[str, Array] = {}
        self._fingertip = Fingertip()
        self._may_be_covered = self._needs_face and roi is None and face == 1
        self._view: View | None = None
        self._face_frames = self._covered_frames = 0

    @property
    def _found(self) -> bool:
        return self._face_frames + self._covered_frames > 0

    def _look(self, frame: Frame) -> View | None:
        """The face, which is not searched for while the lens is covered."""
        if self._may_be_covered and self._view is None and covers_lens(frame.image):
            self._fingertip.see(frame, None)
            self._covered_frames += 1
            return None
        self._fingertip.rows.add(None)
        self._view = self._tracker.see(frame) if self._needs_face else None
        self._face_frames += self._view is not None
        return self._view

    def _see(self, frame: Frame) -> None:
        start = time.thread_time()
        view = self._look(frame)
        self._surroundings.see(frame, view)
        tracking = (now := time.thread_time()) - start
        for name, region in self._regions.items():
            region.see(frame, view)
            start, now = now, time.thread_time()
            self.seconds[name] += now - start + tracking * region.needs_face
            if self._keep_picture and name not in self._pictures:
                self._keep(name, frame, view)
        self._times.append(frame.time_s)

    def _keep(self, name: str, frame: Frame, view: View | None) -> None:
        picture = self._regions[name].picture(frame, view)
        if picture is not None:
            self._pictures[name] = picture[..., ::-1].copy()

    def _traces(self, name: str, source: str) -> ColorTraces:
        region = self._regions[name]
        if region.needs_face and self._covered_frames > self._face_frames:
            region, name = self._fingertip, FINGERTIP
        rgb = region.rows.array()[: len(self._times)]
        around = self._surroundings.rows.array()[: len(rgb)]
        traces = ColorTraces(
            np.array(self._times)[: len(rgb)],
            rgb,
            region.area,
            region.layout,
            key=around[:, 7],
            picture=self._pictures.get(name),
            region=name,
            source=source,
        )
        if not region.needs_face:
            return traces
        return replace(traces, motion=around[:, :4], light=around[:, 4:7])

    def _latest(self, source: str) -> ColorTraces:
        traces = self._traces(next(iter(self._regions)), source)
        return traces[np.flatnonzero(traces.time_s > self._times[-1] - _WATCHED_S)]

    def run(
        self,
        source: FrameSource,
        start_s: float | None = None,
        end_s: float | None = None,
        watch: Watcher | None = None,
    ) -> dict[str, ColorTraces]:
        due_s = -math.inf
        with _one_thread(), closing(read_ahead(source)) as frames:
            wanted = _span(frames, start_s, end_s)
            try:
                for frame in wanted if watch else progress.with_bar(wanted, "Frames", source.count):
                    self._see(frame)
                    if watch and frame.time_s >= due_s and (self._found or not self._needs_face):
                        due_s = frame.time_s + _WATCH_EVERY_S
                        watch(self._latest(source.name))
            except KeyboardInterrupt:
                if not (source.live and self._times):
                    raise
        self._check()
        for region in self._regions.values():
            region.flush()
        return {name: self._traces(name, source.name) for name in self._regions}

    def _check(self) -> None:
        if not self._times:
            raise InputError("It has no frames in the span asked for. Check --start and --end.")
        if self._needs_face and not self._found:
            most = self._tracker.most_faces if isinstance(self._tracker, FaceTracker) else 0
            if most:
                raise InputError(f"--face is {self._face}, but no frame shows more than {most}.")
            raise InputError(
                "No face was found in it, and no fingertip on the lens. A face must be upright, "
                "lit and seen from the front. For other skin, give a box with --roi. For a "
                "fingertip that does not look red, give --region fingertip."
            )
