"""What regions share: storing rows of colours, and keeping them continuous."""

from array import array

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.jit import kernel
from rppg.face.tracker import View
from rppg.frames.source import Frame, Image
from rppg.traces import Array

DARKEST = 0.5
"""Added to each mean colour, so that black has a logarithm."""


class Rows:
    """Float32 rows in one buffer that grows in place."""

    def __init__(self) -> None:
        self._buffer = array("f")
        self._shape: tuple[int, ...] = ()
        self._blank = 0

    def add(self, row: Array | None) -> None:
        """Append a row, or for None a row of NaN."""
        if row is None:
            self._blank += 1
            return
        self._shape = row.shape
        self._fill()
        self._buffer.frombytes(row.astype(np.float32).tobytes())

    def _fill(self) -> None:
        while self._blank and self._shape:
            self._buffer.frombytes(np.full(self._shape, np.nan, np.float32).tobytes())
            self._blank -= 1

    def array(self) -> Array:
        """The rows, not copied. None can be added while the result is in use."""
        self._fill()
        return np.frombuffer(self._buffer, np.float32).reshape(-1, *self._shape)


class Region:
    """Is shown each frame in turn, and adds one row of colours for it, at once or later."""

    needs_face = True
    layout: Array
    area: Floats

    def __init__(self) -> None:
        self.rows = Rows()

    def see(self, frame: Frame, view: View | None) -> None:
        raise NotImplementedError

    def flush(self) -> None:
        """Add the rows that are still owed."""

    def picture(self, frame: Frame, view: View | None) -> Image | None:
        """What lies under `layout`."""
        return None if view is None else view.face


class Continuous(Region):
    """A region that is laid anew at times. Its colours are scaled so that they do not jump."""

    def __init__(self) -> None:
        super().__init__()
        self._gain: Floats | float = 1.0
        self._last: Floats | None = None

    def lay(self, view: View) -> None:
        """Place the patches on a face that was just detected."""

    def colours(self, view: View) -> Floats:
        """Each patch's mean red, green and blue."""
        raise NotImplementedError

    def is_due(self, view: View) -> bool:
        return view.fresh

    def see(self, frame: Frame, view: View | None) -> None:
        if view is None:
            self._last = None
        elif self._last is None or self.is_due(view):
            if self._last is not None and view.tracked is not None:
                self._last = self._gain * self.colours(view.tracked)
            self.lay(view)
            new = self.colours(view)
            self._gain = 1.0 if self._last is None else np.nan_to_num(self._last / new, nan=1.0)
            self._last = self._gain * new
        else:
            self._last = self._gain * self.colours(view)
        self.rows.add(self._last)


@kernel
def weighted_means(image: Image, weights: Array, height: int, width: int) -> Floats:
    """The mean red, green and blue of each cell, row by row. Weights are whole numbers to 255."""
    across = image.shape[1] // width
    means = np.empty((image.shape[0] // height * across, 3))
    for cell in range(len(means)):
        top, left = cell // across * height, cell % across * width
        total = red = green = blue = np.int64(0)
        for y in range(top, top + height):
            pixels, shares = image[y, left : left + width], weights[y, left : left + width]
            for x in range(width):
                share = np.int64(shares[x])
                total += share
                blue += share * pixels[x, 0]
                green += share * pixels[x, 1]
                red += share * pixels[x, 2]
        means[cell, 0] = red / total + DARKEST
        means[cell, 1] = green / total + DARKEST
        means[cell, 2] = blue / total + DARKEST
    return means


def mean_under(image: Image, mask: Array) -> Floats:
    """The one mean colour under a mask, shape (1, 3)."""
    return weighted_means(image, mask.view(np.uint8), *mask.shape)


def numbered_cells(rows: int, columns: int, size: int = 1) -> Array:
    numbers = np.arange(rows * columns).reshape(rows, columns)
    return numbers.repeat(size, axis=0).repeat(size, axis=1)
