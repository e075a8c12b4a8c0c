"""The upright face of fixed size that regions are drawn on, and its place in a frame."""

import math

import cv2
import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.jit import kernel
from ppg2ecg.errors import InputError
from rppg.frames.source import Image

WIDTH, HEIGHT = 96, 128
"""The size of the aligned face, in its own pixels."""

LANDMARKS = np.array([[28.0, 52.0], [68.0, 52.0], [48.0, 75.0], [32.0, 96.0], [64.0, 96.0]])
"""The eyes, the nose and the corners of the mouth on the aligned face."""

CORNERS = np.array([[0.0, 0.0], [WIDTH, 0.0], [WIDTH, HEIGHT], [0.0, HEIGHT]]) - 0.5
CENTRE = np.array([WIDTH - 1.0, HEIGHT - 1.0]) / 2

OUTLINE = [(20, 20), (76, 20), (88, 48), (86, 88), (68, 118), (28, 118), (10, 88), (8, 48)]
FOREHEAD = [(22, 20), (74, 20), (76, 37), (20, 37)]
CHEEKS = [[(14, 63), (37, 63), (33, 78), (26, 89), (17, 85)]]
CHEEKS += [[(WIDTH - x, y) for x, y in CHEEKS[0]]]

Pose = Floats
"""The 2 x 3 affine map from the aligned face to a frame."""

Box = tuple[int, int, int, int]
"""Left, top, width and height, in a frame's pixels."""
Window = tuple[slice, slice]
"""Some of a frame's rows and columns."""

_SMALLEST_BOX = 4


def mask_of(*polygons: list[tuple[int, int]]) -> Bools:
    """The pixels of the aligned face that lie within any of the polygons."""
    mask = np.zeros((HEIGHT, WIDTH), np.uint8)
    for polygon in polygons:
        cv2.fillPoly(mask, [np.array(polygon, np.int32)], (1,))
    return mask > 0


def place(pose: Pose, points: Floats) -> Floats:
    return np.asarray(points @ pose[:, :2].T + pose[:, 2])


def scale_of(pose: Pose) -> float:
    """Frame pixels to one pixel of the aligned face."""
    return math.sqrt(abs(pose[0, 0] * pose[1, 1] - pose[0, 1] * pose[1, 0]))


def apart(one: Pose, other: Pose) -> float:
    """The mean distance between two poses' landmarks, in widths of the first face."""
    distances = np.linalg.norm(place(one, LANDMARKS) - place(other, LANDMARKS), axis=1)
    return float(distances.mean()) / (WIDTH * scale_of(one))


@kernel
def fit_similarity(source: Floats, target: Floats, weights: Floats) -> Pose:
    """The shift, turn and zoom that take points closest to others, by weighted least squares."""
    total = sx = sy = tx = ty = 0.0
    for i in range(len(weights)):
        total += weights[i]
        sx, sy = sx + weights[i] * source[i, 0], sy + weights[i] * source[i, 1]
        tx, ty = tx + weights[i] * target[i, 0], ty + weights[i] * target[i, 1]
    sx, sy, tx, ty = sx / total, sy / total, tx / total, ty / total
    a = b = spread = 0.0
    for i in range(len(weights)):
        x, y, u, v = source[i, 0] - sx, source[i, 1] - sy, target[i, 0] - tx, target[i, 1] - ty
        a += weights[i] * (x * u + y * v)
        b += weights[i] * (x * v - y * u)
        spread += weights[i] * (x * x + y * y)
    a, b = a / spread, b / spread
    return np.array([[a, -b, tx - a * sx + b * sy], [b, a, ty - b * sx - a * sy]])


def check_box(box: Box, image: Image) -> None:
    left, top, width, height = box
    rows, columns = image.shape[:2]
    inside = left >= 0 and top >= 0 and left + width <= columns and top + height <= rows
    if not (inside and min(width, height) >= _SMALLEST_BOX):
        raise InputError(
            f"--roi {left},{top},{width},{height} does not fit its frames of {columns} x {rows} "
            f"pixels. Give left, top, width and height, the last two at least {_SMALLEST_BOX}."
        )


def pose_of_box(box: Box) -> Pose:
    left, top, width, height = box
    x, y = width / WIDTH, height / HEIGHT
    return np.array([[x, 0.0, left + (x - 1) / 2], [0.0, y, top + (y - 1) / 2]])


def window_around(pose: Pose, image: Image, margin: float, step: int) -> Window:
    """The rows and columns round a face, with a margin in face widths, in multiples of `step`."""
    corners, room = place(pose, CORNERS), margin * WIDTH * scale_of(pose)
    whole = np.array(image.shape[1::-1]) // step
    low = np.clip((corners.min(axis=0) - room) // step, 0, whole - 1).astype(int)
    high = np.clip((corners.max(axis=0) + room) // step + 2, low + 1, whole).astype(int)
    return slice(low[1] * step, high[1] * step), slice(low[0] * step, high[0] * step)


def shrunk(image: Image, step: int) -> Image:
    """The mean of each square of `step` pixels."""
    if step == 1:
        return image
    size = (image.shape[1] // step, image.shape[0] // step)
    return cv2.resize(image[: size[1] * step, : size[0] * step], size, interpolation=cv2.INTER_AREA)


def into_window(pose: Pose, window: Window, step: int) -> Pose:
    """The pose in the pixels of a window that was shrunk by `step`."""
    moved = pose / step
    moved[0, 2] -= (window[1].start + (step - 1) / 2) / step
    moved[1, 2] -= (window[0].start + (step - 1) / 2) / step
    return moved


def step_for(pose: Pose) -> int:
    """How many pixels a side to average, so that aligning a large face skips none."""
    return max(int(scale_of(pose) / 1.2 + 0.6), 1)


def align(image: Image, pose: Pose, step: int) -> Image:
    """Cut out the aligned face."""
    if step > 1:
        window = window_around(pose, image, 0.0, step)
        image, pose = shrunk(image[window], step), into_window(pose, window, step)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, pose, (WIDTH, HEIGHT), None, flags, cv2.BORDER_REPLICATE)
