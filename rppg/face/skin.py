"""Zhu's skin model (3.3.2 and algorithm 1), learned from the subject's own face."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from rppg.frames.source import Image

_ITERATIONS = 4
_KEPT = 0.95


def _features(pixels: Image) -> Floats:
    """R - G, R - B, Y - Cr and hue, shape (n_pixels, 4)."""
    row = np.ascontiguousarray(pixels).reshape(1, -1, 3)
    blue, green, red = row[0].T.astype(np.float64)
    luma, chroma, _ = cv2.cvtColor(row, cv2.COLOR_BGR2YCrCb)[0].T.astype(np.float64)
    hue = cv2.cvtColor(row, cv2.COLOR_BGR2HSV_FULL)[0, :, 0].astype(np.int8)
    return np.column_stack([red - green, red - blue, luma - chroma, hue])


@dataclass(frozen=True, eq=False)
class SkinModel:
    """A Gaussian in Zhu's colour space, and the squared distance from it at which skin ends.

    Departures from the paper: he gives no number of iterations (here four). Hue is signed, so
    that red does not wrap round. The variance of rounding is added to the covariance, so that the
    model also holds for grey video.
    """

    mean: Floats
    precision: Floats
    threshold: float

    @classmethod
    def learn(cls, pixels: Image) -> Self:
        """Fit on pixels that are mostly skin, dropping the least likely 5 % in each round."""
        samples = _features(pixels)
        for _ in range(_ITERATIONS):
            covariance = np.cov(samples.T, bias=True) + np.eye(4) / 6
            model = cls(samples.mean(axis=0), np.asarray(np.linalg.inv(covariance)), np.inf)
            distances = model._distances(samples)
            threshold = float(np.quantile(distances, _KEPT))
            samples = samples[distances <= threshold]
        return cls(model.mean, model.precision, threshold)

    def _distances(self, samples: Floats) -> Floats:
        centred = samples - self.mean
        return np.asarray(np.einsum("ij,ij->i", centred @ self.precision, centred))

    def is_skin(self, image: Image) -> Bools:
        """Eq. 3.5 for each pixel."""
        return (self._distances(_features(image)) <= self.threshold).reshape(image.shape[:-1])
