"""The pulse of a fingertip on the lens: a fixed mix of the colours that show it best.

Which colour that is depends on the phone. Green is often at zero and red may clip, and a codec
keeps brightness better than any one colour. The mix is the same throughout a video, since the
colours differ in the shape and the delay of their pulse.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from ppg2ecg.common.arrays import Floats
from rppg.methods.base import RATES_HZ, Estimate, band, ratio, steps_of
from rppg.methods.key_frames import without_key_steps
from rppg.parts import Part

FINGERTIP_HZ = (0.35, 12.0)
"""The band of a fingertip's pulse, which is clean enough to keep the edge of its upstroke."""

_COLOURS = {
    "red": (1.0, 0.0, 0.0),
    "green": (0.0, 1.0, 0.0),
    "blue": (0.0, 0.0, 1.0),
    "brightness": (0.2126, 0.7152, 0.0722),  # The luma of ITU-R BT.709.
}
_BEAT_S = 1.5  # Holds an upstroke at any rate over 40 bpm.
_NEARBY_BEATS = 11  # Of `_BEAT_S` each. The pulse's size changes with the finger's pressure.
_JOLT = (2.5, 4.0)  # Times the usual upstroke. A beat after a pause may have twice the size.
_LOUDEST = 2.0  # Times the usual level: what is left of a jolt is turned down to this.
_JUDGED_S = 6.0  # Short, so that the rate is steady within it.
_JUDGED_HZ = (0.6, 4.5)  # Under the pattern of a codec's B-frames, which is at 7.5 Hz or more.
_NEARLY_BEST = 0.7  # The share of the best ratio of pulse to noise that a trace needs to be used.


def _usual(size: Floats, fs: float) -> Floats:
    """The running median of a size that changes slowly, down each column."""
    hop = round(_BEAT_S * fs)
    coarse = median_filter(size[::hop], (_NEARBY_BEATS, 1), mode="mirror")
    return np.asarray(gaussian_filter1d(coarse, 1.0, axis=0).repeat(hop, axis=0)[: len(size)])


def _steps(part: Part) -> Floats:
    """Each patch's darkening in each colour, shape (n_samples, n_patches * 4).

    The steps are of levels and not of their logarithm, which would blow up near zero. Those of a
    slipping finger or a change of exposure are left out.
    """
    levels = part.rgb @ np.array(list(_COLOURS.values())).T
    steps = without_key_steps(-steps_of(levels.reshape(len(part), -1)), part)
    size = np.abs(steps)
    upstroke = _usual(maximum_filter1d(size, round(_BEAT_S * part.fs), axis=0), part.fs)
    return np.asarray(steps * np.interp(size / (upstroke + 1e-12), _JOLT, (1, 0)))


def _periodicity(steps: Floats, fs: float) -> Floats:
    """The highest autocorrelation at the length of a beat, shape (n_windows, n_columns)."""
    length = min(round(_JUDGED_S * fs), len(steps))
    pieces = steps[: len(steps) // length * length].reshape(-1, length, steps.shape[1])
    lagged = fft.irfft(np.abs(fft.rfft(pieces, 2 * length, axis=1)) ** 2, axis=1)
    lags = np.arange(round(fs / RATES_HZ[1]), round(fs / RATES_HZ[0]) + 1)
    return ratio(lagged[:, lags].max(axis=1), lagged[:, 0])


@dataclass(frozen=True, eq=False)
class Mix:
    """The weight of each patch and colour, and its share of the pulse, both (n_patches, 4)."""

    weights: Floats
    shares: Floats

    @classmethod
    def of(cls, parts: Iterable[Part], n_patches: int) -> Self:
        """Weigh the clearest traces by their ratio of pulse to noise.

        A camera's colour matrix can turn a weak channel upside down, so each takes the sign by
        which it follows the sum of all.
        """
        periodicity, spread, agreement = np.zeros((3, n_patches * len(_COLOURS)))
        windows = 0
        for part in parts:
            steps = band(_steps(part), part.fs, _JUDGED_HZ)
            found = _periodicity(steps, part.fs)
            periodicity, windows = periodicity + found.sum(axis=0), windows + len(found)
            spread += len(found) * np.median(np.abs(steps), axis=0)
            agreement += np.sign(steps.sum(axis=1)) @ np.sign(steps)
        alive = spread > 1e-3 * spread.max()
        clarity = alive * ratio(np.maximum(periodicity, 0), windows - periodicity)
        shares = clarity * (clarity >= _NEARLY_BEST * clarity.max())
        weights = np.sign(agreement) * ratio(shares, spread)
        return cls(weights.reshape(n_patches, -1), shares.reshape(n_patches, -1))

    def estimate(self, part: Part) -> Estimate:
        pulse = band(np.cumsum(_steps(part) @ self.weights.ravel()), part.fs, FINGERTIP_HZ)
        level = np.sqrt(gaussian_filter1d(pulse**2, _BEAT_S / 3 * part.fs))
        pulse *= np.minimum(ratio(_LOUDEST * _usual(level[:, None], part.fs)[:, 0], level), 1)
        shares = self.shares.sum(axis=0)
        used = [list(_COLOURS)[i] for i in np.argsort(-shares) if shares[i] > 0]
        return Estimate(pulse, self.shares.sum(axis=1), ", ".join(used))
