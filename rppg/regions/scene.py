"""FusionPPG's regions: blocks over the whole picture, with no face needed."""

import math

import cv2
import numpy as np

from rppg.face.geometry import Box, check_box
from rppg.face.tracker import View
from rppg.frames.source import Frame, Image
from rppg.regions.base import DARKEST, Region, numbered_cells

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
        image = frame.image
        if self._box is not None:
            check_box(self._box, image)
            left, top, width, height = self._box
            image = image[top : top + height, left : left + width]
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
