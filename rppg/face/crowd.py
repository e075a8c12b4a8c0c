"""Finding the faces in a video as they come, and following each until it is lost."""

import math
from dataclasses import replace

import cv2
import numpy as np
from scipy import ndimage

from rppg.face.detector import find_faces, find_near, upright_turn
from rppg.face.geometry import Pose, Window, apart, scale_of, window_around
from rppg.face.people import Visit
from rppg.face.tracker import SAME_PLACE, FaceTracker, View
from rppg.frames.source import Frame, Image

_SEARCH_EVERY_S = (0.3, 2.0)  # While a face is missed, and otherwise.
_MISSED_S = 5.0  # After a face is lost.
_CLOSELY_EVERY = 4  # Searches, while a face is missed.
_SPARE = 3  # The faces that are followed beyond the one asked for. Each costs as much time.
_THUMBNAIL = 48  # Pixels on the longer side: the smallest face that is found covers one.
_CHANGED_LEVELS = 30
_ROUND_CHANGE = 3  # Thumbnail pixels: room for a small face of which only a corner has changed.
_MOSTLY_CHANGED = 0.25  # Of the frame. So much may be a part of a large face, so all is searched.
_TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class Crowd:
    """Follows the largest faces, at least `wanted` of them if there are so many.

    Attributes:
        turn: The quarter turns to the left that put the first face upright.
        size: The width and height of a frame that is so turned.
    """

    def __init__(self, wanted: int = 1) -> None:
        self.turn, self.size = 0, (0, 0)
        self._wanted = wanted
        self._trackers: list[FaceTracker] = []
        self._searches, self._any = 0, False
        self._searched_s = self._lost_s = -np.inf
        self._scene: Image | None = None

    def see(self, frame: Frame) -> dict[Visit, View]:
        """The faces in the next frame."""
        upright = self._turned(frame)
        views = {t.visit: view for t in self._trackers if (view := t.see(upright)) is not None}
        if len(views) < len(self._trackers):
            self._trackers = [tracker for tracker in self._trackers if tracker.visit in views]
            self._lost_s, self._searched_s, self._searches = frame.time_s, -np.inf, 0
        missed = len(views) < self._wanted or frame.time_s < self._lost_s + _MISSED_S
        if frame.time_s >= self._searched_s + _SEARCH_EVERY_S[not missed]:
            self._searched_s = frame.time_s
            if missed:
                self._search(frame, closely=self._searches % _CLOSELY_EVERY == 0)
            else:
                self._search_changes(frame)
        return {tracker.visit: tracker.view for tracker in self._trackers}

    def _turned(self, frame: Frame) -> Frame:
        if not self.turn:
            return frame
        return replace(frame, image=cv2.rotate(frame.image, _TURNS[self.turn]))

    def _changes(self, image: Image) -> list[Window]:
        """Where anybody can have come since the last close search."""
        now = _thumbnail(image)
        change = cv2.absdiff(now, now if self._scene is None else self._scene)
        changed = change.max(axis=2) > _CHANGED_LEVELS
        for tracker in self._trackers:
            changed[window_around(tracker.view.pose * len(now) / len(image), now, 0.3, 1)] = False
        places = ndimage.label(ndimage.maximum_filter(changed, 2 * _ROUND_CHANGE + 1))[0]
        zoom = max(image.shape) / _THUMBNAIL

        def enlarged(part: slice) -> slice:
            return slice(int(part.start * zoom), math.ceil(part.stop * zoom))

        return [(enlarged(y), enlarged(x)) for y, x in ndimage.find_objects(places)]

    def _search_changes(self, frame: Frame) -> None:
        """A close search of the whole frame takes as long as following a face for seconds."""
        upright = self._turned(frame)
        image, windows = upright.image, self._changes(upright.image)
        if sum(image[window].size for window in windows) > _MOSTLY_CHANGED * image.size:
            self._search(frame, closely=True)
        elif windows:
            self._scene = _thumbnail(image)
            self._follow(upright, [face for w in windows for face in find_faces(image, True, w)])

    def _search(self, frame: Frame, closely: bool) -> None:
        self._searches += 1
        if not self._any:
            self.turn = upright_turn(frame.image, thoroughly=closely)
        frame = self._turned(frame)
        faces, self.size = find_faces(frame.image), (frame.image.shape[1], frame.image.shape[0])
        if closely:
            faces += find_faces(frame.image, closely=True)
            self._scene = _thumbnail(frame.image)
        self._follow(frame, faces)

    def _follow(self, frame: Frame, faces: list[Pose]) -> None:
        for rough in faces:
            if self._is_new(rough):
                near = find_near(frame.image, rough)
                exact = [pose for pose in near if apart(rough, pose) < SAME_PLACE / 2]
                if exact or not self._trackers:  # A second face must be seen twice.
                    self._trackers.append(FaceTracker(frame, exact[0] if exact else rough))
                    self._any = True
        self._trackers.sort(key=lambda tracker: -scale_of(tracker.view.pose))
        del self._trackers[self._wanted + _SPARE :]

    def _is_new(self, pose: Pose) -> bool:
        return all(
            min(apart(tracker.view.pose, pose), apart(pose, tracker.view.pose)) > SAME_PLACE
            for tracker in self._trackers
        )


def _thumbnail(image: Image) -> Image:
    zoom = _THUMBNAIL / max(image.shape)
    rows, columns = (max(round(zoom * length), 1) for length in image.shape[:2])
    sparse = cv2.resize(image, (4 * columns, 4 * rows), interpolation=cv2.INTER_NEAREST)
    return cv2.resize(sparse, (columns, rows), interpolation=cv2.INTER_AREA)
