"""DistancePPG's regions (Kumar, Veeraraghavan and Sabharwal), each tracked on its own."""

from typing import Any

import cv2
import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from rppg.face.geometry import HEIGHT, WIDTH, Pose, into_window, place, shrunk, window_around
from rppg.face.klt import FAINTEST, STOP, Points, corners
from rppg.face.tracker import View
from rppg.frames.source import Image
from rppg.regions.base import Continuous, numbered_cells, weighted_means

EPOCH_S = 10.0

# Left, top, width and height on the aligned face: three on the forehead, the cheeks, the chin.
_PLANES = (
    (16, 16, 24, 24),
    (40, 16, 16, 24),
    (56, 16, 24, 24),
    (12, 60, 24, 24),
    (60, 60, 24, 24),
    (32, 104, 16, 16),
    (48, 104, 16, 16),
)
_BLOCK = 8
_FEATURES = 20
_FEWEST = 4
_BORDER = 4
_ROUND_TRIP_PIXELS = 1.0
_RANSAC_PIXELS = 1.0
_LEAST_INLIERS = 0.7
_FLOW: dict[str, Any] = {"winSize": (15, 15), "maxLevel": 2, "criteria": STOP}


def track_both_ways(before: Image, after: Image, points: Points) -> tuple[Points, Bools]:
    """Where points went, and which of them come back when they are tracked backwards."""
    options = {**_FLOW, "minEigThreshold": FAINTEST}
    there, found, _ = cv2.calcOpticalFlowPyrLK(before, after, points, points.copy(), **options)
    back, again, _ = cv2.calcOpticalFlowPyrLK(after, before, there, there.copy(), **options)
    near = np.linalg.norm(back - points, axis=1) <= _ROUND_TRIP_PIXELS
    return there, near & np.logical_and(found, again).ravel()


class Blocks(Continuous):
    """Small blocks in seven planar regions, each moved by a RANSAC fit to its own KLT points.

    A region that loses its points is left out until the next epoch.

    Departures: our copy of the paper has lost its numbers, so these are ours: epochs of 10 s,
    blocks of a twelfth of the face's width, 20 points a region and at least 4, one pixel for the
    forward-backward check and for RANSAC, and 70 % inliers. His "rigid affine" fit is a
    similarity. Regions are placed by five landmarks, and an epoch starts early if all are lost.
    """

    def __init__(self) -> None:
        super().__init__()
        self.layout = np.full((HEIGHT, WIDTH), -1)
        for left, top, width, height in _PLANES:
            cells = numbered_cells(height // _BLOCK, width // _BLOCK, _BLOCK)
            self.layout[top : top + height, left : left + width] = self.layout.max() + 1 + cells
        self.area = np.ones(self.layout.max() + 1)
        self._epoch = -1.0
        self._poses: dict[int, Pose] = {}

    def is_due(self, view: View) -> bool:
        return view.fresh or view.frame.time_s // EPOCH_S != self._epoch or not self._poses

    def lay(self, view: View) -> None:
        self._epoch, self._step, self._seen = view.frame.time_s // EPOCH_S, view.step, view.frame
        self._window = window_around(view.pose, view.frame.image, 0.8, view.step)
        pose = into_window(view.pose, self._window, view.step)
        self._image = shrunk(view.frame.image[self._window], view.step)
        self._grey = cv2.cvtColor(self._image, cv2.COLOR_BGR2GRAY)
        self._poses, self._points = {}, {}
        for plane, (left, top, width, height) in enumerate(_PLANES):
            unit = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
            outline = (left, top) + unit * (width, height) + (2 * unit - 1) * _BORDER
            self._points[plane] = corners(self._grey, place(pose, outline), _FEATURES, 2)
            self._poses[plane] = np.column_stack([pose[:, :2], place(pose, np.array([left, top]))])

    def _follow(self, image: Image) -> None:
        self._image = shrunk(image[self._window], self._step)
        before, self._grey = self._grey, cv2.cvtColor(self._image, cv2.COLOR_BGR2GRAY)
        planes = [plane for plane in self._poses if len(self._points[plane]) >= _FEWEST]
        poses, self._poses = self._poses, {}
        if not planes:
            return
        old = np.vstack([self._points[plane] for plane in planes])
        owner = np.repeat(planes, [len(self._points[plane]) for plane in planes])
        new, good = track_both_ways(before, self._grey, old)
        for plane in planes:
            own = good & (owner == plane)
            if own.sum() >= _FEWEST:
                move, inliers = cv2.estimateAffinePartial2D(
                    old[own], new[own], method=cv2.RANSAC, ransacReprojThreshold=_RANSAC_PIXELS
                )
                if move is not None and inliers.mean() >= _LEAST_INLIERS:
                    self._points[plane] = new[own]
                    self._poses[plane] = move @ np.vstack([poses[plane], [0, 0, 1]])

    def colours(self, view: View) -> Floats:
        if view.frame is not self._seen:
            self._seen = view.frame
            self._follow(view.frame.image)
        means = []
        for plane, (_, _, width, height) in enumerate(_PLANES):
            if plane in self._poses:
                flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
                flat = cv2.warpAffine(self._image, self._poses[plane], (width, height), flags=flags)
                means.append(weighted_means(flat, np.ones((height, width), "u1"), _BLOCK, _BLOCK))
            else:
                means.append(np.full((width * height // _BLOCK**2, 3), np.nan))
        return np.vstack(means)
