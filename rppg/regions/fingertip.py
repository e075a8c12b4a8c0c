"""A fingertip that is pressed on the lens, and so fills the picture."""

import itertools

import cv2
import numpy as np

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
    stride = max(min(image.shape[:2]) // (4 * _THUMBNAIL), 1)
    sparse = image[::stride, ::stride].astype(np.float32)
    small = cv2.resize(sparse, (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA)
    rgb = small.mean(axis=(0, 1))[::-1]
    if rgb[0] < DIMMEST_RED or not is_light_through_flesh(rgb):
        return False
    detail = np.abs(cv2.Laplacian(small[..., 2], cv2.CV_32F)[1:-1, 1:-1]).mean()
    return bool(detail < _MOST_DETAIL * rgb[0])


class Fingertip(Region):
    """The mean colours of 4 x 4 cells of the whole picture, or of a given box."""

    needs_face = False

    def __init__(self, box: Box | None = None) -> None:
        super().__init__()
        self._box = box
        self.layout, self.area = numbered_cells(_CELLS, _CELLS), np.ones(_CELLS**2)

    def picture(self, frame: Frame, view: View | None) -> Image:
        if self._box is None:
            return frame.image
        check_box(self._box, frame.image)
        left, top, width, height = self._box
        return frame.image[top : top + height, left : left + width]

    def see(self, frame: Frame, view: View | None) -> None:
        image = self.picture(frame, view)
        rows, columns = (
            [slice(i * size // _CELLS, (i + 1) * size // _CELLS) for i in range(_CELLS)]
            for size in image.shape[:2]
        )
        means = [cv2.mean(image[cell])[2::-1] for cell in itertools.product(rows, columns)]
        self.rows.add(np.array(means) + DARKEST)
