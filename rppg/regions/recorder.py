"""The colours of one visit of a face, and joining a person's visits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.face.tracker import View
from rppg.frames.source import Frame
from rppg.regions.base import Region, Rows
from rppg.regions.surroundings import Surroundings
from rppg.traces import Array, ColorTraces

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
