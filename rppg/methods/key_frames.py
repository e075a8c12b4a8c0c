"""A codec's key frames. Its error builds up between them and drops at each, like a pulse."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.signal import hilbert

from ppg2ecg.common.arrays import Bools, Floats, runs, within
from ppg2ecg.samples import Signal
from ppg2ecg.signal.filterbank import adaptive_filter
from ppg2ecg.signal.rate.tracker import RateTrack
from rppg.methods.base import RATES_HZ, band, ratio, steps_of
from rppg.parts import Part

KEY_FRAMES = (
    "what repeats keeps time with the codec's key frames, and does not show between them (record "
    "with less compression)"
)

_MOST_KEYS = 0.3  # Of all frames. Above this there is no stretch between them for error to grow.
_FEWEST_KEYS = 3  # In a window, to have a rhythm.
_OUTLIER = 4.0  # Times the median. Larger sizes are clipped, so that one jolt decides nothing.
_MEDIAN_ERROR = 1.86  # From the median deviation of normal noise to the error of its median.
_WIDTH_BPM = 8.0  # Of the filter that gives the rhythm's phase.
_IN_TIME = 0.6  # The key frames' phase coherence: within 3 bpm of a multiple, in 10 s.
_SETTLING_S = 0.1  # After a key frame, the codec's error is still changing fast.
_LEAST_BETWEEN = 0.75  # The rhythm's size between key frames, as a share of its size in all.
_LEAST_Z = 2.0  # Standard errors, for that size to be more than noise.
_LEAST_UNCLEANED = 0.5  # Its share of the uncleaned colour, over its share of the pulse.
_PLAIN_Z = 3.0  # In one second. So plain a rhythm is real even if its upstrokes meet key frames.
_AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, -1], [-2, 1, 1]])  # With POS's two.


def _key_steps(part: Part) -> Bools:
    """The steps that lead into a key frame. None if nearly every frame is one."""
    keys = np.zeros(len(part), np.bool_) if part.key is None else part.key > 0
    keys[0] = False
    return keys & (keys.mean() < _MOST_KEYS)


def without_key_steps(steps: Floats, part: Part) -> Floats:
    """Take out of the steps into key frames the excess that most of them have in common.

    The rest of such a step is kept, since a codec that held the picture catches up with the pulse
    there. The excess is a median that must stand out from its own scatter. A mean would spread one
    jolt over all key frames, and so make a rhythm that the video never had. So would mending the
    step into a key frame that is merely a little darker than the frames on either side. A column
    is therefore mended only if that lowers its power in the pulse's band.
    """
    keys = _key_steps(part)
    if keys.sum() < _FEWEST_KEYS:
        return steps
    at, others = np.flatnonzero(keys), np.flatnonzero(~keys)
    after = np.searchsorted(others, at).clip(1, len(others) - 1)
    excess = steps[at] - (steps[others[after - 1]] + steps[others[after]]) / 2
    usual = np.median(excess, axis=0)
    error = _MEDIAN_ERROR * np.median(np.abs(excess - usual), axis=0) / np.sqrt(len(at))
    usual *= np.abs(usual) > _LEAST_Z * error
    comb = band(keys - keys.mean(), part.fs)
    # The filter is symmetric, so filtering the comb twice spares filtering the many columns.
    lowers = 2 * usual * (band(comb, part.fs) @ steps) > usual**2 * (comb @ comb)
    return steps - np.outer(keys, usual * lowers)


@dataclass(frozen=True, eq=False)
class Uncleaned:
    """The region's darkening in each sample of the pulse, and which steps are into key frames."""

    steps: Floats
    keys: Bools

    @classmethod
    def blank(cls, length: int, channels: int) -> Self:
        return cls(np.zeros((length, channels), np.float32), np.zeros(length, np.bool_))

    def add(self, part: Part, weights: Floats) -> None:
        """Note a part's colours, with its patches weighed as the method weighed them."""
        own = slice(part.first, part.first + len(part))
        self.keys[own] = _key_steps(part)
        if self.keys[own].any() and weights.any():
            self.steps[own] = -steps_of(np.log(np.einsum("tpc,p->tc", part.rgb, weights)))


def _shows_between(wave: Floats, pulse: Floats, steps: Floats, keys: Bools, fs: float) -> bool:
    """Whether the colour that shows a rhythm best still shows it without the key frames.

    `wave` is the rhythm, `pulse` the steps that it was found in, and `steps` the uncleaned ones.
    """
    steps = steps @ _AXES.T if steps.shape[1] == 3 else steps
    steps = steps - np.median(steps, axis=0)
    settling = np.arange(-(reach := round(_SETTLING_S * fs)), reach + 1) >= 0
    between = ~binary_dilation(keys, settling)
    if between.sum() < fs:
        return False
    limit = _OUTLIER * np.quantile(np.abs(steps), 0.9, axis=0)
    steps = np.clip(steps, -limit, limit)
    best = steps[:, np.argmax(ratio(wave @ steps, band(steps, fs).std(axis=0)))]
    own, rest = ((x - x[between].mean()) * between for x in (wave, best))
    size = own @ rest / (own @ own)
    # The noise that matters is that in the pulse's band, which is a share of the whole spectrum.
    noise = band(rest - size * own, fs).std() * np.sqrt(fs / 2 / np.ptp(RATES_HZ))
    z, whole = size * np.linalg.norm(own) / (noise + 1e-300), wave @ best / (wave @ wave)
    share = size * wave.std() / (band(best, fs).std() + 1e-300)
    if share < _LEAST_UNCLEANED * wave.std() / band(pulse, fs).std():
        return False
    plain = z > _PLAIN_Z * np.sqrt(len(wave) / fs)
    return bool(plain or (size > _LEAST_BETWEEN * whole > 0 and z > _LEAST_Z))


def from_key_frames(ppg: Signal, rate: RateTrack, uncleaned: Uncleaned) -> Bools:
    """The windows whose rhythm keeps time with the key frames, and does not show between them.

    Keeping time is judged by the rhythm's phase at each key frame. That covers every multiple of
    their rate, and key frames that come unevenly. A codec that catches up with a drift steps up or
    down, so phases half a turn apart count as the same too.
    """
    doubted = np.zeros(len(rate.time_s), np.bool_)
    found = np.isfinite(rate.rate_bpm)
    if not (found.any() and uncleaned.keys.any()):
        return doubted
    narrow = adaptive_filter(ppg.values, ppg.fs, rate.shifted(-ppg.start_s), width_bpm=_WIDTH_BPM)
    wave, pulse = (np.nan_to_num(steps_of(x)) for x in (narrow, ppg.values))
    at = np.flatnonzero(uncleaned.keys)
    spans = rate.time_s[:, None] + np.array([-0.5, 0.5]) * rate.window_s
    first, stop = np.searchsorted(ppg.times[at], spans).T
    at_keys = hilbert(wave)[at, None]
    turns = np.abs(at_keys) * np.exp(1j * np.angle(at_keys) * [0, 1, 2])
    turns = np.cumsum(np.vstack([np.zeros(3), turns]), axis=0)
    size, *pulls = np.abs(turns[stop] - turns[first]).T
    in_time = (stop - first >= _FEWEST_KEYS) & (np.maximum(*pulls) > _IN_TIME * size)
    for low, high in runs(in_time & found):
        own = within(ppg.times, np.array([[spans[low, 0], spans[high - 1, 1]]]))
        colours, keys = uncleaned.steps[own], uncleaned.keys[own]
        doubted[low:high] = not _shows_between(wave[own], pulse[own], colours, keys, ppg.fs)
    return doubted
