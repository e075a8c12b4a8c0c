"""What disturbs the colours of a face: the head's motion, and the light on the background."""

import math

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.jit import kernel
from rppg.face.geometry import HEIGHT, WIDTH, Pose
from rppg.face.tracker import View
from rppg.frames.source import Image
from rppg.regions.base import DARKEST, Rows

_CELLS = 6
_ROWS_A_CELL = 4
_SAMPLES_A_ROW = 48
_BRIGHTEST = 250


@kernel
def _add_motion(motion: Floats, before: Pose, now: Pose) -> None:
    size = math.hypot(now[0, 0], now[1, 0])
    for axis in range(2):
        step = now[axis] - before[axis]
        motion[axis] += (step[0] * WIDTH / 2 + step[1] * HEIGHT / 2 + step[2]) / (WIDTH * size)
    turn = complex(now[0, 0], now[1, 0]) / complex(before[0, 0], before[1, 0])
    motion[2] += math.atan2(turn.imag, turn.real)
    motion[3] += math.log(abs(turn))


@kernel
def _add_light(light: Floats, cells: Floats, image: Image, pose: Pose) -> None:
    """Add the change in log colour that the cells clear of the head and neck have in common."""
    height, width = image.shape[0] // _CELLS, image.shape[1] // _CELLS
    size = WIDTH * math.hypot(pose[0, 0], pose[1, 0])
    x = pose[0, 0] * WIDTH / 2 + pose[0, 1] * HEIGHT / 2 + pose[0, 2]
    y = pose[1, 0] * WIDTH / 2 + pose[1, 1] * HEIGHT / 2 + pose[1, 2]
    steps, weights = np.zeros((_CELLS**2, 3)), np.zeros(_CELLS**2)
    for cell in range(_CELLS**2):
        top, left = cell // _CELLS * height, cell % _CELLS * width
        if abs(left + width / 2 - x) < 0.8 * size + width / 2 and top + height > y - size:
            cells[cell] = np.nan
            continue
        red = green = blue = count = 0
        for row in range(_ROWS_A_CELL):
            pixels = image[top + (2 * row + 1) * height // (2 * _ROWS_A_CELL), left : left + width]
            for column in range(0, width, max(width // _SAMPLES_A_ROW, 1)):
                blue, green, red = (
                    blue + pixels[column, 0],
                    green + pixels[column, 1],
                    red + pixels[column, 2],
                )
                count += 1
        for channel, total in enumerate((red, green, blue)):
            level = math.log(total / count + DARKEST)
            steps[cell, channel], cells[cell, channel] = level - cells[cell, channel], level
        if np.isfinite(steps[cell, 1]) and green < _BRIGHTEST * count:
            weights[cell] = green / count
    # The brighter cells are the less noisy, and the median ignores those in which something moves.
    used = np.flatnonzero(weights > 0.3 * weights.max())
    if len(used) >= 3:
        middle = used[np.argsort(steps[used, 1])[len(used) // 4 : len(used) - len(used) // 4]]
        for cell in middle:
            for channel in range(3):
                light[channel] += steps[cell, channel] / len(middle)


class Surroundings:
    """Adds a row for each view: four steps of motion, three of light, and each cell's log green."""

    def __init__(self) -> None:
        self.rows = Rows()
        self._cells = np.full((_CELLS**2, 3), np.nan)
        self._pose: Pose | None = None

    def see(self, view: View) -> None:
        row = np.zeros(7 + _CELLS**2)
        if not view.by_hand:
            if view.tracked is not None and self._pose is not None:
                _add_motion(row[:4], self._pose, view.tracked.pose)
            _add_light(row[4:7], self._cells, view.frame.image, view.pose)
            self._pose = view.pose
        row[7:] = self._cells[:, 1]
        self.rows.add(row)
