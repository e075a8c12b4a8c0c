"""Keeping to one face: track, check, and detect again."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.face.detector import find_near
from rppg.face.geometry import (
    CENTRE,
    Box,
    Pose,
    align,
    apart,
    check_box,
    place,
    pose_of_box,
    step_for,
)
from rppg.face.klt import Klt
from rppg.face.people import Visit
from rppg.frames.source import Frame, Image

SAME_PLACE = 0.6
"""In face widths. Nearer poses are of one face."""

_CHECK_EVERY_S = 0.5
_DETECT_AFTER_S = (1.5, 30.0)
_UNCHANGED = 0.8
_STILL_A_FACE = 0.45
_DRIFTED = 0.08


@dataclass(frozen=True, eq=False)
class View:
    """A frame, with the face in it.

    Attributes:
        fresh: The pose comes from the detector, and does not continue the last frame's.
        before: In a fresh view, the same frame at the tracked pose, if tracking had not been lost.
        by_hand: The pose is a box that the user gave, which may hold no face.
    """

    frame: Frame
    pose: Pose
    step: int
    fresh: bool = False
    before: "View | None" = None
    by_hand: bool = False

    @property
    def tracked(self) -> "View | None":
        """The view that continues the last frame's, if there is one."""
        return self.before if self.fresh else self

    @cached_property
    def face(self) -> Image:
        return align(self.frame.image, self.pose, self.step)


def _looks(image: Image, pose: Pose) -> Floats:
    """A thumbnail of the eyes, nose and mouth, whose dot product with another is a correlation."""
    grey = cv2.cvtColor(align(image, pose, step_for(pose))[32:112, 16:80], cv2.COLOR_BGR2GRAY)
    small = cv2.resize(grey, (16, 20), interpolation=cv2.INTER_AREA).astype(np.float64)
    small -= small.mean(axis=0)  # Light from one side must not count as a likeness.
    return np.asarray(small.ravel() / (np.linalg.norm(small) + 1e-9))


class FixedBox:
    """A box given by hand. It stays where it is."""

    def __init__(self, box: Box) -> None:
        self._box, self._pose, self._fresh = box, pose_of_box(box), True

    def see(self, frame: Frame) -> View:
        fresh, self._fresh = self._fresh, False
        if fresh:
            check_box(self._box, frame.image)
        return View(frame, self._pose, step_for(self._pose), fresh, by_hand=True)


class FaceTracker:
    """Follows a face that the detector found, until it is lost.

    Attributes:
        view: The face in the latest frame.
    """

    def __init__(self, frame: Frame, pose: Pose) -> None:
        self._looks: Floats = np.empty(0)
        self._due_s = self._detected_s = -np.inf
        self.visit = Visit(frame.time_s, frame.time_s, pose, pose)
        self.view = self._anchor(frame, pose)
        self.visit.extend(frame.time_s, pose)

    def see(self, frame: Frame) -> View | None:
        """The face in the next frame, or None if it is lost."""
        pose = self._klt.follow(frame.image)
        view = None if pose is None else View(frame, pose, self.view.step)
        if view is not None and frame.time_s >= self._due_s:
            view = self._check(view)
        if view is not None:
            self.view = view
            self.visit.extend(frame.time_s, view.pose)
        return view

    def _check(self, view: View) -> View | None:
        """Ask the detector, which is slow, only when the tracked face has changed its looks."""
        image, time_s = view.frame.image, view.frame.time_s
        self._due_s = time_s + _CHECK_EVERY_S
        x, y = place(view.pose, CENTRE)
        if not (0 <= x < image.shape[1] and 0 <= y < image.shape[0]):
            return None
        likeness = _looks(image, view.pose) @ self._looks
        wait_s = _DETECT_AFTER_S[int(likeness > _UNCHANGED)]
        if likeness > _STILL_A_FACE and time_s < self._detected_s + wait_s:
            return view
        self._detected_s = time_s
        near = [p for p in find_near(image, view.pose) if apart(view.pose, p) < SAME_PLACE]
        if not near:
            return view if likeness > _STILL_A_FACE else None
        pose = min(near, key=lambda found: apart(view.pose, found))
        if apart(view.pose, pose) > _DRIFTED:
            return self._anchor(view.frame, pose, view)
        self._looks = _looks(image, view.pose)
        self.visit.remember(align(image, pose, view.step))
        return view

    def _anchor(self, frame: Frame, pose: Pose, before: View | None = None) -> View:
        self._klt, self._looks = Klt(frame.image, pose), _looks(frame.image, pose)
        self._detected_s, self._due_s = frame.time_s, frame.time_s + _CHECK_EVERY_S
        view = View(frame, pose, step_for(pose), True, before)
        self.visit.remember(view.face)
        return view
