"""Which visits are one person's, and who is the main one. Nobody is recognised."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.face.geometry import HEIGHT, WIDTH, Pose, apart, scale_of
from rppg.frames.source import Image

_CELL, _DIRECTIONS = 16, 8
_SAME_PERSON = 0.76  # A likeness. Two of UBFC's people reach 0.73, and one is mostly over 0.8.
_MOST_LOOKS = 32
_PLACE_WEIGHT = 0.05  # Of likeness, for a face's width of distance: it decides between lookalikes.
_GLIMPSE_S = 2.0  # A face that is seen for less is passing by, or is the detector's mistake.
_STAY_S = 10.0  # One who stays for less is not the subject.
_ENOUGH = 0.4  # Of the longest stay. In a short video, this does for either of those times.
_LIKE_SIZE = 0.8  # Faces within this of the largest are ranked by their time in view too.


def _edges(face: Image) -> Floats:
    """The directions of an aligned face's edges. Its dot product with another is a correlation."""
    grey = np.log(cv2.cvtColor(face, cv2.COLOR_BGR2GRAY) + 8.0)
    down, across = np.gradient(cv2.GaussianBlur(grey, (0, 0), 2))
    turns = 2 * np.pi * np.arange(_DIRECTIONS)[:, None, None] / _DIRECTIONS
    along = np.maximum(down * np.cos(turns) + across * np.sin(turns), 0)
    along = np.square(along * along) / (np.hypot(down, across) ** 3 + 1e-12)
    cells = along.reshape(_DIRECTIONS, HEIGHT // _CELL, _CELL, WIDTH // _CELL, _CELL)
    sizes = np.sqrt(cells.mean(axis=(2, 4))).ravel()
    return np.asarray((sizes - sizes.mean()) / (sizes.std() * np.sqrt(len(sizes)) + 1e-12))


@dataclass(eq=False)
class Visit:
    """A face, for as long as it was followed without a break.

    Attributes:
        first_pose, pose: Where it was first and last seen.
    """

    start_s: float
    end_s: float
    first_pose: Pose
    pose: Pose
    _looks: list[Floats] = field(default_factory=list)
    _frames: int = 0
    _total: Pose = field(default_factory=lambda: np.zeros((2, 3)))

    def extend(self, time_s: float, pose: Pose) -> None:
        self.end_s, self.pose = time_s, pose
        self._frames += 1
        self._total += pose

    def remember(self, face: Image) -> None:
        """Note the looks of a face that the detector vouches for: the first and the latest stay."""
        self._looks.append(_edges(face))
        del self._looks[_MOST_LOOKS // 2 : -_MOST_LOOKS // 2]


@dataclass(frozen=True, eq=False)
class Person:
    """Visits that look alike and do not overlap, in time order."""

    visits: list[Visit]

    @property
    def seconds(self) -> float:
        return sum(visit.end_s - visit.start_s for visit in self.visits)

    @property
    def pose(self) -> Pose:
        """The mean pose in the longest visit."""
        longest = max(self.visits, key=lambda visit: visit._frames)
        return longest._total / longest._frames

    def likeness(self, visit: Visit) -> float:
        if self.visits[-1].end_s >= visit.start_s:
            return -1.0
        known = np.array([looks for own in self.visits[-_MOST_LOOKS:] for looks in own._looks])
        return float((known @ np.transpose(visit._looks)).max())


def _people(visits: list[Visit]) -> list[Person]:
    people: list[Person] = []
    for visit in visits:
        fits = {
            person: likeness - _PLACE_WEIGHT * apart(person.visits[-1].pose, visit.first_pose)
            for person in people
            if (likeness := person.likeness(visit)) > _SAME_PERSON
        }
        if fits:
            max(fits, key=fits.__getitem__).visits.append(visit)
        else:
            people.append(Person([visit]))
    return people


def ranked_people(visits: list[Visit]) -> list[Person]:
    """The people, the main one first: the largest face of those that stay."""
    left, ranked = _people(visits), []
    enough_s = _ENOUGH * max((person.seconds for person in left), default=0.0)
    left = [person for person in left if person.seconds >= min(_GLIMPSE_S, enough_s)]
    while left:
        stayed = [person for person in left if person.seconds >= min(_STAY_S, enough_s)] or left
        sizes = {person: scale_of(person.pose) for person in stayed}
        large = [person for person in stayed if sizes[person] >= _LIKE_SIZE * max(sizes.values())]
        ranked.append(max(large, key=lambda person: sizes[person] ** 2 * person.seconds))
        left.remove(ranked[-1])
    return ranked
