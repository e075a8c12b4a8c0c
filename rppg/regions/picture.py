"""Regions that need no face: a fingertip that fills the picture, and FusionPPG's blocks."""

import itertools
import math

import cv2
import numpy as np

from ppg2ecg.errors import InputError
from rppg.face.geometry import Box, check_box
from rppg.face.tracker import View
from rppg.frames.source import Frame, Image
from rppg.regions.base import DARKEST, Region, numbered_cells
from rppg.traces import DIMMEST_RED, is_light_through_flesh

_CELLS = 4  # A side. The lamp is beside the lens, so one edge may clip while another does not.
_THUMBNAIL = 12  # Pixels a side: coarse enough to average the sensor's noise away.
_MOST_DETAIL = 0.08  # The thumbnail's mean Laplacian over its red. A face has several times this.


def covers_lens(image: Image) -> bool:
    """Whether a picture is light that came through flesh: deep red or orange, with no detail."""
    sparse = cv2.resize(image, (4 * _THUMBNAIL,) * 2, interpolation=cv2.INTER_NEAREST)
    small = cv2.resize(sparse, (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA)
    rgb = np.array(cv2.mean(small)[2::-1])
    if rgb[0] < DIMMEST_RED or not is_light_through_flesh(rgb):
        return False
    detail = np.abs(cv2.Laplacian(small[..., 2], cv2.CV_32F)[1:-1, 1:-1]).mean()
    return bool(detail < _MOST_DETAIL * rgb[0])


def _within(box: Box | None, image: Image) -> Image:
    if box is None:
        return image
    check_box(box, image)
    left, top, width, height = box
    return image[top : top + height, left : left + width]


class Fingertip(Region):
    """The mean colours of 4 x 4 cells of the whole picture, or of a given box."""

    needs_face = False

    def __init__(self, box: Box | None = None) -> None:
        super().__init__()
        self._box = box
        self.layout, self.area = numbered_cells(_CELLS, _CELLS), np.ones(_CELLS**2)

    def picture(self, frame: Frame, view: View | None) -> Image:
        return _within(self._box, frame.image)

    def see(self, frame: Frame, view: View | None) -> None:
        image = self.picture(frame, view)
        if min(image.shape[:2]) < _CELLS:
            raise InputError(f"Its frames are under {_CELLS} pixels a side. Give a larger video.")
        rows, columns = (np.arange(_CELLS + 1) * size // _CELLS for size in image.shape[:2])
        bands = [
            cv2.reduce(image[top:bottom], 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[0]
            for top, bottom in itertools.pairwise(rows)
        ]
        sums = np.add.reduceat(bands, columns[:-1], axis=1, dtype=np.float64)
        means = sums / np.outer(np.diff(rows), np.diff(columns))[..., None]
        self.rows.add(means.reshape(-1, 3)[:, ::-1] + DARKEST)


_BLOCK = 6
_MOST_BLOCKS = 4800


class SceneBlocks(Region):
    """The green of each block of 6 x 6 pixels (Amelard 3.1), in the frame or in a given box.

    Departure: blocks grow where there would be more than 4,800 of them.
    """

    needs_face = False

    def __init__(self, box: Box | None = None) -> None:
        super().__init__()
        self._box, self._size = box, 0

    def picture(self, frame: Frame, view: View | None) -> Image:
        image = _within(self._box, frame.image)
        if not self._size:
            rows, columns = image.shape[:2]
            least = math.ceil(math.sqrt(rows * columns / _MOST_BLOCKS))
            self._size = min(max(_BLOCK, least), rows, columns)
            self.layout = numbered_cells(rows // self._size, columns // self._size)
            self.area = np.ones(self.layout.size)
        return image[: self.layout.shape[0] * self._size, : self.layout.shape[1] * self._size]

    def see(self, frame: Frame, view: View | None) -> None:
        green = cv2.extractChannel(self.picture(frame, view), 1).astype(np.float32)
        means = cv2.resize(green, self.layout.shape[::-1], interpolation=cv2.INTER_AREA)
        self.rows.add(means.reshape(-1, 1) + DARKEST)
