"""One pass over the frames, which leaves the colour traces of any number of regions."""

import bisect
import itertools
import math
import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NoReturn

import cv2
import numpy as np

from ppg2ecg.common import progress
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from rppg.face.crowd import Crowd
from rppg.face.geometry import CORNERS, Box, place
from rppg.face.people import Person, Visit, ranked_people
from rppg.face.tracker import FixedBox, View
from rppg.frames.source import Frame, FrameSource, read_ahead
from rppg.regions.base import Region, Rows
from rppg.regions.picture import Fingertip, covers_lens
from rppg.regions.surroundings import Surroundings
from rppg.traces import FINGERTIP, Array, ColorTraces, Face

Makers = Mapping[str, Callable[[], Region]]


class Recorder:
    """Regions of its own, and their surroundings, from the frame numbered `first` on."""

    def __init__(self, makers: Makers, first: int, keep_picture: bool) -> None:
        self.first, self.length = first, 0
        self.regions = {name: make() for name, make in makers.items()}
        self.surroundings = Surroundings()
        self.pictures: dict[str, Array] = {}
        self._keep_picture = keep_picture

    def see(self, frame: Frame, view: View | None, spent: Callable[[str], None]) -> None:
        """Add a frame, and tell `spent` as each region is done."""
        self.length += 1
        if view is not None:
            self.surroundings.see(view)
        for name, region in self.regions.items():
            region.see(frame, view)
            if self._keep_picture and name not in self.pictures:
                picture = region.picture(frame, view)
                assert picture is not None
                self.pictures[name] = picture[..., ::-1].copy()
            spent(name)

    def flush(self) -> None:
        for region in self.regions.values():
            region.flush()


def _placed(pieces: list[tuple[int, Array]], length: int) -> Array:
    """Rows at their places, with NaN between them. One piece that fills all is not copied."""
    if len(pieces[0][1]) == length:
        return pieces[0][1]
    whole = np.full((length, *pieces[0][1].shape[1:]), np.nan, np.float32)
    for at, rows in pieces:
        whole[at : at + len(rows)] = rows
    return whole


def joined(recorders: Sequence[Recorder], name: str, time_s: Floats, first: int = 0) -> ColorTraces:
    """A region's traces over a person's visits, at `time_s`, whose frames count from `first`."""

    def pieces(rows_of: Callable[[Recorder], Rows]) -> list[tuple[int, Array]]:
        own = [(r.first - first, rows_of(r).array()) for r in recorders]
        return [(max(at, 0), rows[max(-at, 0) : len(time_s) - at]) for at, rows in own]

    longest = max(recorders, key=lambda recorder: recorder.length)
    lengths = [recorder.length for recorder in recorders]
    colours = [p for p in pieces(lambda r: r.regions[name].rows) if len(p[1])]
    area = np.average([r.regions[name].area for r in recorders], axis=0, weights=lengths)
    rgb = _placed(colours or [(0, np.empty((0, len(area), 3)))], len(time_s))
    for at, rows in colours[1:]:  # A face that is found again at once keeps its colours' level.
        rgb[at : at + len(rows)] *= np.nan_to_num(rgb[at - 1] / rgb[at], nan=1.0)
    layout, picture = longest.regions[name].layout, longest.pictures.get(name)
    traces = ColorTraces(time_s, rgb, area, layout, picture=picture, region=name)
    if not longest.regions[name].needs_face:
        return traces
    around = _placed(pieces(lambda r: r.surroundings.rows), len(time_s))
    sums = np.cumsum(np.nan_to_num(around[:, :7]), axis=0, dtype=np.float64).astype(np.float32)
    return replace(traces, motion=sums[:, :4], light=sums[:, 4:], background=around[:, 7:])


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
    """Follows each face with regions of its own, and gives the traces of the `face`-th person.

    If a fingertip covers the lens for longer than a face is seen, its colours are given in place
    of the face's regions.

    Attributes:
        seconds: The processor time that each region has taken, with the tracking if it needs it.
    """

    def __init__(
        self, regions: Makers, face: int = 1, roi: Box | None = None, keep_picture: bool = False
    ) -> None:
        if face < 1:
            raise InputError(f"--face is {face}, but counts from 1, which is the largest face.")
        self.seconds = dict.fromkeys(regions, 0.0)
        self._face, self._keep_picture = face, keep_picture
        self._on_faces = {n: make for n, make in regions.items() if not roi and make().needs_face}
        fixed = {name: make for name, make in regions.items() if name not in self._on_faces}
        self._fixed, self._box = Recorder(fixed, 0, keep_picture), roi and FixedBox(roi)
        self._crowd, self._fingertip = Crowd(face), Fingertip()
        self._visits: dict[Visit, Recorder] = {}
        self._views: dict[Visit, View] = {}
        self._times, self._keys = array("d"), array("f")
        self._face_frames = self._covered_frames = 0
        self._timer = 0.0

    def _spent(self, *names: str) -> None:
        before, self._timer = self._timer, time.thread_time()
        for name in names:
            self.seconds[name] += self._timer - before

    def _look(self, frame: Frame) -> dict[Visit, View]:
        """The faces, which are not searched for while the lens is covered."""
        if self._face == 1 and not self._views and covers_lens(frame.image):
            self._fingertip.see(frame, None)
            self._covered_frames += 1
            return {}
        self._fingertip.rows.add(None)
        views = self._crowd.see(frame)
        self._face_frames += bool(views)
        return views

    def _see(self, frame: Frame) -> None:
        self._spent()
        if self._on_faces:
            before, self._views = self._views, self._look(frame)
            for visit in before.keys() - self._views.keys():
                self._visits[visit].flush()
            self._spent(*self._on_faces)
        for visit, view in self._views.items():
            if visit not in self._visits:
                self._visits[visit] = Recorder(self._on_faces, len(self._times), self._keep_picture)
            self._visits[visit].see(view.frame, view, self._spent)
        self._fixed.see(frame, self._box.see(frame) if self._box else None, self._spent)
        self._keys.append(frame.key)
        self._times.append(frame.time_s)

    def _described(self, person: Person, measured: bool) -> Face:
        corners = place(person.pose, CORNERS) / self._crowd.size
        (left, top), (width, height) = corners.min(axis=0), np.ptp(corners, axis=0)
        spans_s = np.array([(visit.start_s, visit.end_s) for visit in person.visits])
        return Face((float(left), float(top), float(width), float(height)), spans_s, measured)

    def _traces(self, name: str, source: str, first: int = 0) -> ColorTraces | None:
        """From the frame numbered `first` on, or None if the face asked for has not been seen."""
        time_s, people = np.array(self._times[first:]), ranked_people(list(self._visits))
        if name not in self._on_faces:
            traces = joined([self._fixed], name, time_s, first)
        elif self._covered_frames > self._face_frames:
            tip = self._fingertip
            rgb = tip.rows.array()[first : len(self._times)]
            traces = ColorTraces(time_s, rgb, tip.area, tip.layout, region=FINGERTIP)
        elif len(people) >= self._face:
            chosen = people[self._face - 1]
            traces = replace(
                joined([self._visits[visit] for visit in chosen.visits], name, time_s, first),
                faces=tuple(self._described(person, person is chosen) for person in people),
                turned_degrees=90 * self._crowd.turn,
            )
        else:
            return None
        return replace(traces, key=np.array(self._keys[first : len(self._times)]), source=source)

    def _show(self, watch: Watcher, source: str) -> None:
        first = bisect.bisect_right(self._times, self._times[-1] - _WATCHED_S)
        if (traces := self._traces(next(iter(self.seconds)), source, first)) is not None:
            watch(traces[np.arange(len(traces))])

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
                    if watch and frame.time_s >= due_s:
                        due_s = frame.time_s + _WATCH_EVERY_S
                        self._show(watch, source.name)
            except KeyboardInterrupt:
                if not (source.live and self._times):
                    raise
        if not self._times:
            raise InputError("It has no frames in the span asked for. Check --start and --end.")
        for recorder in (self._fixed, *self._visits.values()):
            recorder.flush()
        return {name: self._traces(name, source.name) or self._refuse() for name in self.seconds}

    def _refuse(self) -> NoReturn:
        if most := len(ranked_people(list(self._visits))):
            raise InputError(f"--face is {self._face}, but it shows no more than {most}.")
        raise InputError(
            "No face was found in it, and no fingertip on the lens. A face must be lit and seen "
            "from the front. For other skin, give a box with --roi. For a fingertip that does not "
            "look red, give --region fingertip."
        )
