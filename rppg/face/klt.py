"""Following a face from frame to frame by its corners (Kanade, Lucas and Tomasi)."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.jit import kernel
from rppg.face.geometry import (
    OUTLINE,
    Pose,
    fit_similarity,
    into_window,
    place,
    scale_of,
    shrunk,
    window_around,
)
from rppg.frames.source import Image

Points = NDArray[Any]
"""Float32 pixel positions, shape (n, 2)."""

STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)
FAINTEST = 1e-6
"""The least eigenvalue of a window that is tracked: far below OpenCV's, for dim scenes."""

_CORNERS = 24
_FEWEST = 6
_WINDOW = (9, 9)
_MARGIN = 0.25
_SLACK = 0.08
_STRAY_PIXELS = 1.0


def corners(grey: Image, polygon: Floats, most: int, spacing: float) -> Points:
    """Shi and Tomasi's good features to track, within a polygon."""
    mask = np.zeros(grey.shape, np.uint8)
    cv2.fillPoly(mask, [np.round(polygon).astype(np.int32)], (1,))
    found = cv2.goodFeaturesToTrack(grey, most, 0.005, spacing, mask=mask)
    return np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)


@kernel
def _consensus(before: Points, after: Points, found: Points, pose: Pose) -> tuple[Pose, Points]:
    """Move the pose as most points move, and keep the points that agree."""
    old, new = before.astype(np.float64), after.astype(np.float64)
    weights, misfit = np.ones(len(old)), np.empty(len(old))
    for turn in range(4):
        for i in range(len(old)):
            weights[i] *= found[i, 0]
        move = fit_similarity(old, new, weights)
        for i in range(len(old)):
            x = move[0, 0] * old[i, 0] + move[0, 1] * old[i, 1] + move[0, 2] - new[i, 0]
            y = move[1, 0] * old[i, 0] + move[1, 1] * old[i, 1] + move[1, 2] - new[i, 1]
            misfit[i] = x * x + y * y
        if turn < 3:
            usual = (misfit * weights).sum() / weights.sum() + 1e-12
            weights = 1 / (1 + misfit / usual)
    moved = np.empty((2, 3))
    for row in range(2):
        for column in range(3):
            moved[row, column] = move[row, 0] * pose[0, column] + move[row, 1] * pose[1, column]
        moved[row, 2] += move[row, 2]
    return moved, after[(misfit < _STRAY_PIXELS**2) & (found[:, 0] > 0)]


class Klt:
    """Tracks in a small grey window round the face, which is moved when the face nears its edge."""

    def __init__(self, image: Image, pose: Pose) -> None:
        self._start(image, pose)

    def _start(self, image: Image, pose: Pose) -> None:
        self._step = max(round(1.7 * scale_of(pose)), 1)
        self._window = window_around(pose, image, _MARGIN, self._step)
        self._grey = self._cut(image)
        self._pose = into_window(pose, self._window, self._step)
        self._origin = pose - self._pose * self._step
        outline = place(self._pose, np.array(OUTLINE, dtype=np.float64))
        self._home, self._slack = self._pose[:, 2].tolist(), _SLACK * np.ptp(outline[:, 0])
        self._points = corners(self._grey, outline, _CORNERS, 6 * scale_of(self._pose))
        self._enough = max(0.7 * len(self._points), _FEWEST)

    def _cut(self, image: Image) -> Image:
        return shrunk(cv2.cvtColor(image[self._window], cv2.COLOR_BGR2GRAY), self._step)

    def follow(self, image: Image) -> Pose | None:
        """The pose in the next frame, or None if the points no longer move together."""
        if len(self._points) < _FEWEST:
            return None
        grey = self._cut(image)
        after, found, _ = cv2.calcOpticalFlowPyrLK(
            self._grey,
            grey,
            self._points,
            self._points.copy(),
            winSize=_WINDOW,
            maxLevel=2,
            criteria=STOP,
            flags=cv2.OPTFLOW_LK_GET_MIN_EIGENVALS,
            minEigThreshold=FAINTEST,
        )
        pose, points = _consensus(self._points, after, found, self._pose)
        if len(points) < max(_FEWEST, 0.4 * len(self._points)):
            return None
        self._grey, self._pose, self._points = grey, pose, points
        in_frame = pose * self._step + self._origin
        strayed = max(abs(pose[0, 2] - self._home[0]), abs(pose[1, 2] - self._home[1]))
        if len(points) < self._enough or strayed > self._slack:
            self._start(image, in_frame)
        return in_frame
