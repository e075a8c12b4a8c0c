"""The grid of rows that were stamped when they arrived, as over Bluetooth.

A sample arrives after it is taken, alone or in a packet, and after a stall a queue arrives at once.
So only the stamps of rows that waited for no later row tell the time. Against the count of rows
these keep to a line, but for steps where samples were lost and bends where the device's rate moved.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.errors import warn
from ppg2ecg.io.reader import simplest
from ppg2ecg.io.timebase.grid import LONG_GAP, Grid, means

_FEWEST = 12
"""Fewer stamps that tell the time give no line."""
_BURST_PERIODS, _BURST_SHARE = 0.3, 0.01
"""Rows come in bursts if this share follows the row before within this part of a period."""
_IN_PACKETS = 0.7
"""Rows come in packets if this share of their intervals is the usual one."""
_ROUNDING_S = 0.0012
"""Times that are written in milliseconds move an interval by less."""
_EARLY_SHARE = 0.2
"""Jitter makes at least this share of packets early, and as many late. Rounding does only one."""
_CLEAR = 0.2
"""In packets: under this much jitter, one interval shows whether a packet was lost."""
_SET_BACK_S = 0.15
"""A lasting step back of more than this is the clock being set, and no change of latency."""
_QUEUED = 0.9
"""A row waited in a queue if later ones came at under this part of a period each."""
_JITTER_PERIODS = 0.75
"""Rounding a device's own times scatters the telling stamps by less than this."""
_STEP_S, _STEP_STAMPS = 1.0, 5
"""A step is sought between the medians of this long before and after, and of this many at least."""
_STEP_SDS, _LEAST_STEP = 6.0, 0.8
"""It must be this many standard deviations of such differences, and this part of a sample."""
_CURVE_SD_S = 0.0015
"""Stamps are averaged until their jitter is this small, which a beat's timing does not feel."""
_BEND_SDS, _BEND_S, _BEND_PERIODS = 5.0, 0.008, 0.6
"""The averaged stamps leave the line if they stray by this many of their own standard deviations,
by this long, and by this part of a period."""
_RATE_SDS = 3.0
"""A rate with one decimal at most is taken as true within this many standard deviations."""


def _sd(values: Floats) -> float:
    return 1.48 * float(np.median(np.abs(values - np.median(values))))


def _unqueued(times: Floats, rows: Ints, period: float) -> Ints:
    late = times[rows] - _QUEUED * period * rows
    return rows[late <= np.minimum.accumulate(late[::-1])[::-1]]


def _period(times: Floats, rows: Ints, lag: int) -> float:
    return float(np.median((times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])))


def _packet_ends(times: Floats, period: float) -> tuple[Ints, bool]:
    """The last row of each packet, and whether its rows are timed back from one stamp."""
    intervals = np.diff(times)
    usual, near = float(np.median(intervals)), _BURST_PERIODS * period
    share_stamp = usual <= near
    inside: Bools = np.abs(intervals - usual) <= (near if share_stamp else min(near, _ROUNDING_S))
    ends = np.flatnonzero(np.append(~inside, True))
    if len(ends) < _FEWEST or not (share_stamp or inside.mean() > _IN_PACKETS):
        return np.arange(len(times)), False
    early = np.mean(intervals[~inside] < usual)
    alike = np.mean(np.diff(ends) % _size(ends) == 0) > _IN_PACKETS and _size(ends) > 2
    return ends, bool(not share_stamp and alike and _EARLY_SHARE < early < 1 - _EARLY_SHARE)


def _size(ends: Ints) -> int:
    return int(np.bincount(np.diff(ends)).argmax())


def _period_without_losses(times: Floats, telling: Ints, packet: int, period: float) -> float:
    """The mean period over the intervals that lack no packet, if jitter lets those be told."""
    spans_s, rows = np.diff(times[telling]), np.diff(telling)
    extra = (spans_s / np.median(spans_s / rows) - rows) / packet
    whole = np.abs(extra) < 0.5
    return float(spans_s[whole].sum() / rows[whole].sum()) if _sd(extra) < _CLEAR else period


def _medians(values: Floats, width: int) -> Floats:
    """The median of the `width` values from each on."""
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, width)[width // 2 : len(values) - width // 2])


def _steps(late_s: Floats, width: int, least_s: float, packet_s: float) -> Ints:
    """The stamps from which on the lateness is at a new level."""
    change = np.diff(late_s)
    level = _medians(np.pad(late_s, width, "reflect"), width)
    shift = level[width + 1 : width + len(late_s)] - level[1 : len(late_s)]
    # One interval shows a large step, even among others. A small one shows in the medians.
    large_s = _STEP_SDS * _sd(change)
    large_s = min(large_s, packet_s / 2) if _sd(change) < _CLEAR * packet_s else large_s
    found = set(np.flatnonzero(change > max(large_s, least_s)).tolist())
    for first, stop in runs(np.abs(shift) > max(_STEP_SDS * _sd(shift), least_s)):
        low, high = max(first - width // 2, 0), min(stop + width // 2 + 1, len(late_s))
        around = late_s[low:high] - late_s[low:high].mean()
        before = np.arange(1, len(around))
        found.add(low + int(np.argmax(np.cumsum(around)[:-1] ** 2 / (before * before[::-1]))))
    return np.array(sorted(found), np.int64) + 1


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Stamps that come in bursts.

    Attributes:
        telling: The rows whose stamps tell the time.
        packet: The usual number of rows in a packet.
        jitter_s: The standard deviation of the telling stamps.
        timed_back: Whether each packet's rows are evenly timed back from its arrival.
    """

    times: Floats
    telling: Ints
    period: float
    packet: int
    jitter_s: float
    timed_back: bool

    @classmethod
    def of(cls, times: Floats) -> "Arrivals | None":
        """Return None if the rows do not come in bursts, or too few do to tell."""
        intervals, rows = np.diff(times), np.arange(len(times))
        period = _period(times, rows, max(len(times) // 16, 1))
        bursts = np.mean(intervals < _BURST_PERIODS * period) > _BURST_SHARE
        if not period > 0:
            return None
        ends, timed_back = _packet_ends(times, period)
        if not (bursts or timed_back or intervals.min() < 0):
            return None
        # Lost rows make the first period too long, so it is measured again over short spans.
        for share in (0.5, 1.0):
            telling = _unqueued(times, ends, share * period)
            if len(telling) < _FEWEST:
                return None
            a_second = len(telling) / (len(times) * period)
            period = _period(times, telling, min(math.ceil(a_second), len(telling) // 4))
            if not period > 0:
                return None
        period = _period_without_losses(times, telling, _size(ends), period)
        late_s = times[telling] - period * telling
        jitter_s = _sd(late_s[2:] - late_s[:-2]) / math.sqrt(2)
        return cls(times, telling, period, _size(ends), jitter_s, timed_back)

    @property
    def jittered(self) -> bool:
        """Whether the stamps are surely those of arrival, and no coarse clock's."""
        steps_back = bool(np.diff(self.times).min() < -3 * self.period)
        return self.timed_back or steps_back or self.jitter_s > _JITTER_PERIODS * self.period

    def _bend_s(self, misfit_s: Floats) -> Floats | None:
        """The smooth curve of the telling stamps about a line; None if it is only their jitter."""
        n = len(misfit_s)
        jitter_s = _sd(misfit_s[2:] - misfit_s[:-2]) / math.sqrt(2)
        a_second = n / (len(self.times) * self.period)
        half = min(math.ceil(max((jitter_s / _CURVE_SD_S) ** 2, a_second) / 2), n // 8 + 1)
        width = min(self._width, 2 * half + 1)
        level_s = _medians(np.pad(misfit_s, width // 2, "reflect"), width)
        curve_s = np.clip(misfit_s, level_s - 2 * jitter_s, level_s + 2 * jitter_s)
        for _ in range(2):
            low, high = np.arange(n) - half, np.arange(n) + half + 1
            curve_s = means(curve_s, np.maximum(low, 0), np.minimum(high, n))
        least_s = max(_BEND_SDS * jitter_s / math.sqrt(half), _BEND_S, _BEND_PERIODS * self.period)
        return curve_s if np.abs(curve_s - np.median(curve_s)).max() > least_s else None

    @property
    def _width(self) -> int:
        in_span = _STEP_S * len(self.telling) / (len(self.times) * self.period)
        return min(max(round(in_span), _STEP_STAMPS), len(self.telling) // 2) | 1

    def keep_to(self, grid: Grid) -> bool:
        """Whether a grid of whole places accounts for the stamps."""
        misfit_s = self.times[self.telling] - grid.places[self.telling] / grid.fs
        return grid.gap_before is None and self._bend_s(misfit_s) is None

    def start_s(self, grid: Grid) -> float:
        """When sample 0 of a grid was taken. Evenly spaced stamps are a coarse clock's own."""
        stamps_s = self.times[self.telling]
        if self.packet == 1 or _sd(np.diff(stamps_s)) < _CURVE_SD_S:
            return 0.0
        return float(np.median(stamps_s - grid.places[self.telling] / grid.fs) - self.times[0])

    def _counted(self, period: float) -> tuple[Floats, Floats]:
        """Number the rows, skipping the lost. Return that, and the times with no setting back."""
        times, telling = self.times, self.telling
        late_s = times[telling] - period * telling
        at = _steps(late_s, self._width, _LEAST_STEP * period, self.packet * period)
        edges = np.concatenate([[0], at, [len(telling)]])
        skipped, set_back_s = np.zeros(len(times)), np.zeros(len(times))
        for low, step, high in zip(edges, at, edges[2:], strict=False):
            before = late_s[max(low, step - 2 * self._width) : step]
            after = late_s[step : min(high, step + 2 * self._width)]
            size_s = float(np.median(after) - np.median(before))
            intervals = np.diff(times[telling[step - 1] : telling[step] + 1])
            if size_s < 0:
                lasts = min(len(before), len(after)) > self._width
                if lasts and intervals.min() < size_s / 2 and size_s < -_SET_BACK_S:
                    set_back_s[telling[step - 1] + 1 + np.argmin(intervals)] = -size_s
                continue
            sd_s = self.jitter_s * math.sqrt(1 / len(before) + 1 / len(after))
            packets = round(size_s / period / self.packet)
            whole = abs(size_s - packets * self.packet * period) < _STEP_SDS * sd_s
            stays = np.median(late_s[step : step + self._width]) - np.median(before) > size_s / 2
            if stays and (packets or self.packet == 1):
                row = telling[step - 1] + 1 + np.argmax(intervals)
                skipped[row] = packets * self.packet if whole else round(size_s / period)
        return np.cumsum(skipped + 1) - 1, times + np.cumsum(set_back_s)

    def grid(self, given: float | None) -> Grid:
        """Return whole places if the stamps keep to a line, and otherwise follow their curve."""
        period = self.period
        limits.check_channel(1 / period, (self.times[-1] - self.times[0]) / period)
        for _ in range(2):
            places, times = self._counted(period)
            x, y = places[self.telling], times[self.telling]
            period = float(np.cov(x, y)[0, 1] / np.var(x, ddof=1))
        if times[-1] > self.times[-1]:
            warn("The clock was set back during the recording. The rows are kept in their order.")
        doubt = _RATE_SDS * float(np.std(y / period - x) / np.std(x)) / math.sqrt(len(x))
        doubt += _CURVE_SD_S * _RATE_SDS / (y[-1] - y[0])
        nominal = (given or 0.0, round(1 / period, 0), round(1 / period, 1))
        exact = simplest(1 / period, doubt / 10)
        fs = next((rate for rate in nominal if abs(rate * period - 1) <= doubt), exact)
        misfit_s = y - x / fs
        grid = Grid(fs, places, start_s=float(np.median(misfit_s) - times[0]))
        if (bend_s := self._bend_s(misfit_s)) is None:
            return grid
        warn(
            f"The time stamps stray from an even rate by up to {1000 * np.ptp(bend_s):.0f} ms. "
            f"Their smoothed course is followed, and the rows are interpolated at {fs:g} Hz."
        )
        return replace(
            grid,
            places=np.maximum.accumulate(places + fs * np.interp(places, x, bend_s - bend_s[0])),
            gap_before=np.diff(places, prepend=0) > LONG_GAP + 1,
            start_s=float(bend_s[0] - times[0]),
        )
