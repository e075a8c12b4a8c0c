"""Keeping to one person's face: detect, track, check, and detect again."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ppg2ecg._util.arrays import Floats
from rppg.face.detector import find_faces, find_near
from rppg.face.geometry import (
    CENTRE,
    Box,
    Pose,
    align,
    apart,
    check_box,
    place,
    pose_of_box,
    scale_of,
    step_for,
)
from rppg.face.klt import Klt
from rppg.frames.source import Frame, Image

_SEARCH_EVERY_S = 0.3
_CLOSELY_EVERY = 4
_CHECK_EVERY_S = 0.5
_DETECT_AFTER_S = (1.5, 30.0)
_UNCHANGED = 0.8
_STILL_A_FACE = 0.45
_SAME_PERSON = 0.3
_DRIFTED = 0.08
_SAME_PLACE = 0.6
_SIZE_RATIO = 2.0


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

    def see(self, frame: Frame) -> View | None:
        fresh, self._fresh = self._fresh, False
        if fresh:
            check_box(self._box, frame.image)
        return View(frame, self._pose, step_for(self._pose), fresh, by_hand=True)


class FaceTracker:
    """Follows the `rank`-th largest face, counting from 1, of the first frame that has so many.

    People are told apart by place, size and rough looks, not recognised: whoever else was in the
    picture when the face was lost is followed too, and is never taken for it.
    """

    def __init__(self, rank: int = 1) -> None:
        self.most_faces = 0
        self._rank = rank
        self._klt: Klt | None = None
        self._last: View | None = None
        self._sure: View | None = None
        self._others: list[Pose] = []
        self._looks = np.empty(0)
        self._searches = 0
        self._due_s = self._detected_s = -np.inf

    def see(self, frame: Frame) -> View | None:
        """Find the face in the next frame, or return None if it is not there."""
        view = None
        if self._klt is not None:
            view = self._track(self._klt, frame)
            if view is None:
                self._lose()
        if view is None and frame.time_s >= self._due_s:
            view = self._search(frame)
        self._last = view or self._last
        return view

    def _track(self, klt: Klt, frame: Frame) -> View | None:
        pose = klt.follow(frame.image)
        if pose is None or self._last is None:
            return None
        view = View(frame, pose, self._last.step)
        return view if frame.time_s < self._due_s else self._check(view)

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
            self._sure = view
            return view
        self._detected_s = time_s
        near = [p for p in find_near(image, view.pose) if apart(view.pose, p) < _SAME_PLACE]
        if not near:
            return view if likeness > _STILL_A_FACE else None
        pose = min(near, key=lambda found: apart(view.pose, found))
        if apart(view.pose, pose) > _DRIFTED:
            return self._anchor(view.frame, pose, view)
        self._looks, self._sure = _looks(image, view.pose), view
        return view

    def _anchor(self, frame: Frame, pose: Pose, before: View | None = None) -> View:
        self._klt, self._looks = Klt(frame.image, pose), _looks(frame.image, pose)
        self._detected_s, self._due_s = frame.time_s, frame.time_s + _CHECK_EVERY_S
        self._sure = View(frame, pose, step_for(pose), True, before)
        return self._sure

    def _lose(self) -> None:
        """Note who else was there when the face was last surely seen."""
        assert self._sure is not None
        own = self._sure.pose
        faces = find_faces(self._sure.frame.image)
        self._others = [pose for pose in faces if apart(own, pose) > _SAME_PLACE]
        self._klt, self._due_s, self._searches = None, -np.inf, 0

    def _search(self, frame: Frame) -> View | None:
        self._due_s = frame.time_s + _SEARCH_EVERY_S
        faces = find_faces(frame.image)
        if len(faces) < self._rank + len(self._others) and self._searches % _CLOSELY_EVERY == 0:
            faces = max(faces, find_faces(frame.image, closely=True), key=len)
        self._searches += 1
        self.most_faces = max(self.most_faces, len(faces))
        if self._last is None:
            pose = faces[self._rank - 1] if len(faces) >= self._rank else None
        else:
            pose = self._recognise(frame.image, faces, self._last.pose)
        if pose is None:
            return None
        rough = pose
        exact = [p for p in find_near(frame.image, rough) if apart(rough, p) < _SAME_PLACE / 2]
        return self._anchor(frame, exact[0] if exact else rough)

    def _recognise(self, image: Image, faces: list[Pose], last: Pose) -> Pose | None:
        """Let each bystander claim the face that is nearer to them, and choose among the rest."""
        for i, other in enumerate(self._others):
            distances = [apart(other, pose) for pose in faces]
            if faces and min(distances) < apart(last, faces[int(np.argmin(distances))]):
                self._others[i] = faces.pop(int(np.argmin(distances)))
        alike = [
            pose
            for pose in faces
            if abs(np.log(scale_of(pose) / scale_of(last))) < np.log(_SIZE_RATIO)
            and _looks(image, pose) @ self._looks > _SAME_PERSON
        ]
        return min(alike, key=lambda pose: apart(last, pose), default=None)
