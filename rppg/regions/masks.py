"""Regions that are drawn on the aligned face: a grid of patches, and Li's and Zhu's shapes."""

import cv2
import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.face.geometry import CHEEKS, HEIGHT, OUTLINE, WIDTH, mask_of
from rppg.face.skin import SkinModel
from rppg.face.tracker import View
from rppg.regions.base import Continuous, mean_under, numbered_cells, weighted_means
from rppg.traces import Array

_PATCH = 16
_RELAY_S = 10.0
_LEAST_SKIN = 0.05


def _learn_skin(view: View) -> SkinModel:
    return SkinModel.learn(view.face[mask_of(OUTLINE)][::3])


class Grid(Continuous):
    """Square cells over the whole aligned face, with every pixel counted."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size, self._weights = size, np.ones((HEIGHT, WIDTH), np.uint8)
        self.layout = numbered_cells(HEIGHT // size, WIDTH // size, size)
        self.area = np.ones(self.layout.max() + 1)

    def colours(self, view: View) -> Floats:
        return weighted_means(view.face, self._weights, self._size, self._size)


class Patches(Grid):
    """6 x 8 patches, each the mean of its skin.

    The skin is found every 10 s and not in each frame, where pixels that come and go add noise.
    In a box given by hand, all pixels count.
    """

    def __init__(self) -> None:
        super().__init__(_PATCH)
        self._due_s, self._laid = 0.0, 0

    def is_due(self, view: View) -> bool:
        return view.fresh or view.frame.time_s >= self._due_s

    def lay(self, view: View) -> None:
        self._due_s = view.frame.time_s + _RELAY_S
        if not view.by_hand:
            skin = _learn_skin(view).is_skin(view.face).astype(np.uint8)
            self._weights = np.asarray(cv2.blur(250 * skin + 2, (5, 5)), np.uint8)
            share = np.bincount(self.layout.ravel(), skin.ravel()) / _PATCH**2
            self._laid += 1
            self.area += (share + 0.01 - self.area) / self._laid


class Shape(Continuous):
    """One mean over a fixed mask."""

    def __init__(self, mask: Array) -> None:
        super().__init__()
        self._mask, self.layout, self.area = mask, np.where(mask, 0, -1), np.ones(1)

    def colours(self, view: View) -> Floats:
        return mean_under(view.face, self._mask)


def box() -> Shape:
    """Li's "face": the whole tracked box, hair and background included.

    Departure: the box is placed by MTCNN's landmarks, not by Viola and Jones's detector.
    """
    return Shape(np.ones((HEIGHT, WIDTH), np.bool_))


def landmarks() -> Shape:
    """Li's "landmarks": all within the contour of the face.

    Departure: a mean contour is fitted to five landmarks, where he detects 68.
    """
    return Shape(mask_of(OUTLINE))


def cheeks() -> Shape:
    """Zhu's two polygons, clear of the eyes, nose and mouth (2.2.1), placed by five landmarks."""
    return Shape(mask_of(*CHEEKS))


class Skin(Shape):
    """Li's "skin": the pixels of the box that are classed as skin in each frame.

    Departure: the classifier is Zhu's learned model, not Conaire's look-up table.
    """

    def __init__(self) -> None:
        super().__init__(mask_of(OUTLINE))

    def lay(self, view: View) -> None:
        self._model = _learn_skin(view)
        self.layout = np.where(self._model.is_skin(view.face), 0, -1)

    def colours(self, view: View) -> Floats:
        skin = self._model.is_skin(view.face)
        return mean_under(view.face, skin if skin.mean() > _LEAST_SKIN else self._mask)


class Weighted(Grid):
    """Li's eq. 4.3: one mean in which each cell of the face counts by a given weight."""

    def __init__(self, weights: Floats) -> None:
        super().__init__(HEIGHT // len(weights))
        self._shares, self.area = weights.reshape(1, -1), np.ones(1)
        self.layout = np.where(weights.ravel()[self.layout] >= weights.mean(), 0, -1)

    def colours(self, view: View) -> Floats:
        return np.asarray(self._shares @ super().colours(view))
