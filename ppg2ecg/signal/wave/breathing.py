"""The breathing rate, from how it moves the pulse's baseline, height and intervals."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Result
from ppg2ecg.errors import InputError
from ppg2ecg.io.inputs import SignalLike, corrected
from ppg2ecg.signal import amtc
from ppg2ecg.signal.detectors.records import record_beats
from ppg2ecg.signal.moving import Window, lagged
from ppg2ecg.signal.ppg.waveform import values_at
from ppg2ecg.signal.sensor import Sensor, sensor_of
from ppg2ecg.signal.wave.parts import Part, parts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

WINDOW_S, STEP_S = 60, 10
RATES = np.arange(4, 50.1, 0.5)
"""The rates that are tried, in breaths a minute."""

_FS = 2
_TREND_S, _OUTLIER = 3.0, 3.0
"""What is slower than this smoothing is no breath, and no beat counts for more than this many
median departures from it."""
_LEAST_READ = 0.7
"""The share of a window that must lie among good, normal beats."""
_FAINT = (0.005, 0.005, 0.001)
"""A swing under these shares of the pulse's height, its height and its interval is no evidence."""
_BEATS_A_BREATH = 2.0
_LOBE = 4
"""The rates this many steps either side of one belong to it."""
_WALK = amtc.Walk(max_step=6, step_sd=3.0, weight=0.03, jump=0.002)
_AGREED = (0.0, 0.42)
"""The shares of the second clearest sign's power at the rate that give quality 0 and 1."""
_LEAST_QUALITY = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Breathing(Result):
    """The breathing rate in windows of 60 s, every 10 s.

    Attributes:
        time_s: Each window's middle, in seconds from the start of the input.
        rate_per_min: Breaths a minute. NaN where the quality is under 0.5.
        quality: From 0 to 1, how far the pulse's baseline, height and intervals agree on it.

    Examples:
        >>> ppg2ecg.track_breathing(ppg2ecg.simulate(80).ppg).time_s.tolist()
        [30.0, 40.0, 50.0]
    """

    time_s: Floats
    rate_per_min: Floats
    quality: Floats

    def _median(self, start_s: float = -np.inf, end_s: float = np.inf) -> float:
        own = self.rate_per_min[(self.time_s >= start_s) & (self.time_s < end_s)]
        return float(np.nanmedian(own)) if np.isfinite(own).any() else np.nan

    def _facts(self) -> dict[str, str]:
        found = np.isfinite(self.rate_per_min)
        return {
            "median": f"{self._median():.1f} a minute" if found.any() else "none",
            "windows with a rate": f"{found.sum()} of {len(found)}",
        }

    def _draw(self, ax: "Axes") -> None:
        ax.plot(self.time_s, self.rate_per_min, ".-", linewidth=0.8, markersize=2.5)
        ax.set(xlabel="Time (s)", ylabel="Breaths a minute")

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a window, as the `breathing` command writes.

        Examples:
            >>> list(ppg2ecg.track_breathing(ppg2ecg.simulate(80).ppg).to_dataframe())
            ['time_s', 'rate_per_min', 'quality']
        """
        import pandas as pd

        return pd.DataFrame(vars(self))


def _signs(part: Part) -> Floats:
    """Each pulse's baseline, height and interval, shape (3, n). NaN unless among normal beats."""
    beats = part.beats
    normal = np.asarray(beats.label) == "normal"
    normal &= part.whole & lagged(normal, 1, False) & lagged(normal, -1, False)
    onset = part.place(beats.onset_s)
    cycle = onset[:, None] + np.diff(onset, append=np.nan)[:, None] * np.arange(12) / 12
    interval = np.diff(part.place(beats.upstroke_s), append=np.nan)
    interval[np.asarray(beats.irregular)] = np.nan
    signs = [values_at(part.values, cycle).mean(axis=1), np.abs(part.rise), interval]
    return np.where(normal, signs, np.nan)[:, part.own]


def _spectra(sign: Floats, faint: Floats, beats_s: Floats, grid_s: Floats) -> tuple[Floats, Floats]:
    """For each window, the share of a sign's power at each rate, and the share that is read."""
    known = np.isfinite(sign + faint)
    faint = np.interp(grid_s, np.append(beats_s[known], np.inf), np.append(faint[known], 0))
    beats_s, sign = np.append(beats_s[known], np.inf), np.append(sign[known], 0)
    read = np.diff(beats_s, prepend=-np.inf)[np.searchsorted(beats_s, grid_s)] < 2.5
    x = np.interp(grid_s, beats_s, sign)
    x = np.where(read, x - gaussian_filter1d(x, _TREND_S * _FS), np.nan)
    most = _OUTLIER * Window(grid_s, -15, 15).median(np.abs(x))
    rows, read, faint = (
        sliding_window_view(y, WINDOW_S * _FS)[:: STEP_S * _FS]
        for y in (np.nan_to_num(x.clip(-most, most)), read, faint)
    )
    turns = np.arange(WINDOW_S * _FS)[:, None] * RATES / (60 * _FS)
    taper = np.hanning(WINDOW_S * _FS)[:, None] ** 0.5
    # Drawing lines between beats damps fast breaths, and the body's own slow waves are strong.
    power = np.abs(rows @ (taper * np.exp(2j * np.pi * turns))) ** 2 * RATES
    floor = faint**2 @ taper**2 * RATES.sum()  # What white noise of that size would give.
    return power / (power.sum(axis=1, keepdims=True) + floor + 1e-300), read.mean(axis=1)


def breathing_of(sensor: Sensor, beats: Beats) -> Breathing:
    """There is no window if the signal is shorter than one."""
    grid_s = sensor.start_s + np.arange(round(sensor.duration_s * _FS)) / _FS
    if len(grid_s) < WINDOW_S * _FS:
        return Breathing(*np.empty((3, 0)))
    signs = np.hstack([_signs(part) for part in parts(sensor, beats)])
    faint = signs[[1, 1, 2]] * np.c_[list(_FAINT)]
    each = (_spectra(*pair, beats.time_s, grid_s) for pair in zip(signs, faint, strict=True))
    spectra, read = map(np.array, zip(*each, strict=True))
    time_s = sensor.start_s + WINDOW_S / 2 + STEP_S * np.arange(read.shape[1], dtype=np.float64)
    count = np.diff(np.searchsorted(beats.time_s, time_s + np.c_[[-0.5, 0.5]] * WINDOW_S), axis=0)
    spectra *= (read >= _LEAST_READ)[..., None] * (
        count.T * 60 / WINDOW_S > _BEATS_A_BREATH * RATES
    )
    chosen = amtc.track(spectra.sum(axis=0).T, walk=_WALK).bins[0]
    near = spectra * (np.abs(np.arange(len(RATES)) - chosen[:, None]) <= _LOBE)
    quality = np.interp(np.sort(near.sum(axis=2), axis=0)[-2], _AGREED, (0, 1))
    rate = near.sum(axis=0) @ RATES / (near.sum(axis=(0, 2)) + 1e-300)
    return Breathing(time_s, np.where(quality >= _LEAST_QUALITY, rate, np.nan), quality)


def track_breathing(
    ppg: SignalLike, fs: float | None = None, *, corrections: PathLike | None = None
) -> Breathing:
    """Track the breathing rate from a PPG alone, from 4 to 50 a minute.

    Args:
        ppg: A Signal, anything that `read` takes, or plain samples. It must last a minute.
        fs: The sampling rate in Hz, for plain samples.
        corrections: A file of corrections, as for `read`.

    Returns:
        The rate of each window, or NaN unless two of the baseline, height and intervals agree.

    Examples:
        >>> ppg2ecg.track_breathing(ppg2ecg.simulate(120, ectopic=0).ppg)
        <Breathing | median: 1... a minute, windows with a rate: 7 of 7>
    """
    sensor = sensor_of(corrected(ppg, corrections, fs), fs)
    if round(sensor.duration_s * _FS) < WINDOW_S * _FS:
        raise InputError(
            f"{sensor.duration_s:.3g} s of PPG is too short to show the breathing. Give at least "
            f"{WINDOW_S} s, and check the sampling rate."
        )
    return breathing_of(sensor, record_beats(sensor.record, "ppg", None))
