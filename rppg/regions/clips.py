"""Regions that work on a short run of frames at a time: optical flow, and video segmentation."""

import cv2
import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.jit import kernel
from rppg.face.geometry import CHEEKS, FOREHEAD, HEIGHT, WIDTH, align, mask_of, shrunk
from rppg.face.tracker import View
from rppg.frames.source import Frame, Image
from rppg.regions.base import Region, mean_under
from rppg.traces import Array

_CLIP_S = 0.5
_COARSENESS = 400.0
_SMALLEST_SEGMENT = 12


class _Clips(Region):
    """Successive clips share one frame, by which each is joined to the last (Zhu 2.2.1)."""

    def __init__(self, mask: Array) -> None:
        super().__init__()
        self._mask, self.layout, self.area = mask, np.where(mask, 0, -1), np.ones(1)
        self._faces: list[Image] = []
        self._first: View | None = None
        self._joint: Floats | None = None

    def cut(self, view: View, first: View) -> Image:
        return view.face

    def measure(self, faces: list[Image]) -> list[Floats]:
        raise NotImplementedError

    def see(self, frame: Frame, view: View | None) -> None:
        if view is None:
            self.flush()
            self._first = self._joint = None
            self.rows.add(None)
            return
        if self._first is not None:
            self._faces.append(
                self._faces[-1] if view.tracked is None else self.cut(view.tracked, self._first)
            )
            if not view.fresh and frame.time_s < self._first.frame.time_s + _CLIP_S:
                return
            self.flush()
        self._first, self._faces = view, [view.face]

    def flush(self) -> None:
        if self._faces:
            colours = self.measure(self._faces)
            if self._joint is not None:
                colours = [row * self._joint / colours[0] for row in colours]
            for row in colours[self._joint is not None :]:
                self.rows.add(row)
            self._faces, self._joint = [], colours[-1]


class Flow(_Clips):
    """Zhu 2.2.1: the cheeks, after dense optical flow onto the middle frame of each half second.

    Departures: the flow is OpenCV's coarse-to-fine DIS with variational refinement, not Liu's.
    Faces are prealigned by tracking, to 128 pixels and not 180. Clips are joined by a gain and
    not an offset, since the pulse is a share of the colour. He gives no length for a clip.
    """

    def __init__(self) -> None:
        super().__init__(mask_of(*CHEEKS))
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        self._flow.setFinestScale(1)
        self._places = np.dstack(np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))).astype("f4")

    def measure(self, faces: list[Image]) -> list[Floats]:
        greys = [cv2.cvtColor(face, cv2.COLOR_BGR2GRAY) for face in faces]
        colours = []
        for face, grey in zip(faces, greys, strict=True):
            flow = self._flow.calc(greys[len(greys) // 2], grey, np.empty(0))
            x, y = cv2.split(self._places + flow)
            moved = cv2.remap(face, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            colours.append(mean_under(moved, self._mask))
        return colours


@kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _merge(n: int, ends: Ints, weights: Floats, coarseness: float, smallest: int) -> Ints:
    """Felzenszwalb and Huttenlocher's rule over edges in rising order, then absorb the crumbs."""
    parent, size, inner = np.arange(n), np.ones(n), np.zeros(n)
    for crumbs in (False, True):
        for edge in range(len(weights)):
            a, b = _root(parent, ends[0, edge]), _root(parent, ends[1, edge])
            tolerance = min(inner[a] + coarseness / size[a], inner[b] + coarseness / size[b])
            joins = min(size[a], size[b]) < smallest if crumbs else weights[edge] <= tolerance
            if a != b and joins:
                parent[b], inner[a] = a, weights[edge]
                size[a] += size[b]
    for node in range(n):
        parent[node] = _root(parent, node)
    return parent


def segment_volume(volume: Array) -> Ints:
    """Label the regions of like colour in frames of shape (n_frames, height, width, 3)."""
    index = np.arange(volume[..., 0].size).reshape(volume.shape[:3])
    ends = np.hstack(
        [
            [np.delete(index, -1, axis).ravel(), np.delete(index, 0, axis).ravel()]
            for axis in range(3)
        ]
    )
    steps = [np.diff(volume.astype(np.float32), axis=axis).reshape(-1, 3) for axis in range(3)]
    weights = np.sqrt(np.square(np.vstack(steps)) @ np.ones(3))
    order = np.argsort((16 * weights).astype(np.uint16), kind="stable")
    smallest = _SMALLEST_SEGMENT * len(volume)
    return _merge(index.size, ends[:, order], weights[order], _COARSENESS, smallest).reshape(
        index.shape
    )


class Segment(_Clips):
    """Ruben 3.2: the region of like colour, in space and time, that covers most of the forehead.

    Departures: one level of Grundmann's hierarchy, on half-second clips at half the aligned size.
    The window stands still during a clip, and the tracker picks the region anew for each, as he
    suggests, where he picks it by hand.
    """

    def __init__(self) -> None:
        super().__init__(mask_of(FOREHEAD))

    def cut(self, view: View, first: View) -> Image:
        return align(view.frame.image, first.pose, first.step)

    def measure(self, faces: list[Image]) -> list[Floats]:
        labels = segment_volume(np.array([shrunk(face, 2) for face in faces]))
        chosen = np.bincount(labels[:, self._mask[::2, ::2]].ravel()).argmax()
        masks = (labels == chosen).repeat(2, axis=1).repeat(2, axis=2)
        masks[~masks.any(axis=(1, 2))] = self._mask
        self.layout = np.where(masks[0], 0, -1)
        return [mean_under(face, mask) for face, mask in zip(faces, masks, strict=True)]
