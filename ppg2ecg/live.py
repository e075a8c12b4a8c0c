"""Following a pulse as it arrives: the runner of every other analysis, with a short look-ahead."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import as_samples, check_fs
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError
from ppg2ecg.models.model import Model, as_model
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.rhythm import reading
from ppg2ecg.rhythm.detection import checked
from ppg2ecg.rhythm.events import Events
from ppg2ecg.rhythm.following import Follower
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.ppg.train import PulseTrain, Reader, runner
from ppg2ecg.signal.ppg.waveform import LOWEST_FS
from ppg2ecg.signal.rate.tracker import RECENT_S, latest_rates
from ppg2ecg.signal.runner import Block, Reach

_AHEAD_S, _STEP_S = 2.9, 0.25
"""A moment is judged with this much signal after it, and the judging moves on by this at least."""
_SAME_BEAT_S = 0.18
"""From one reading to the next a beat moves by less than this, and no two lie so close."""


@dataclass(frozen=True, eq=False)
class Update:
    """What a push has settled. For research, not for diagnosis.

    Attributes:
        time_s: The latest time that is judged, in seconds from the first sample.
        beats: The pulses that became final. Each is given once.
        rate_bpm: The rate over the latest 10 s, or None where there is no good one.
        events: Those that began, went on or ended. One that still goes on ends at `time_s`. An
            event keeps its kind and its start, and its last mention holds. One that later signal
            disproves is mentioned again with confidence 0.
        ecg: The next piece of the inferred ECG, or None without a model.

    Examples:
        >>> update = ppg2ecg.monitor(125).push(ppg2ecg.simulate(30, fs=125).ppg.values)
        >>> update.time_s, len(update.beats) > 25
        (27.1, True)
    """

    time_s: float
    beats: Beats
    rate_bpm: float | None
    events: Events
    ecg: Reconstruction | None
    _rates: tuple[tuple[int, float | None], ...] = field(default=(), kw_only=True, repr=False)
    """The rate at each whole second that has passed."""


class Monitor:
    """Made by `ppg2ecg.monitor`.

    Examples:
        >>> ppg2ecg.monitor(125)
        <Monitor | 125 Hz, judged: 0 s. For research, not for diagnosis.>
    """

    def __init__(self, fs: float, model: Model | None, thresholds: Thresholds) -> None:
        self._fs = fs
        self._stream = None if model is None else model.stream(fs)
        behind_s = 0.0 if self._stream is None else self._stream._reach.behind_s
        behind_s = max(behind_s, reading.REACH.behind_s + reading.REACH.ahead_s, RECENT_S)
        self._runner, self._follower = runner(fs, Reach(behind_s)), Follower(thresholds, fs)
        self._no_beats = Reader(fs)(Block.plain(np.empty(0)), 0).beats
        self._judged_s, self._last_beat_s, self._finished = 0.0, -math.inf, False
        self._rate_bpm: float | None = None

    def __repr__(self) -> str:
        return (
            f"<Monitor | {self._fs:g} Hz, judged: {self._judged_s:g} s. "
            "For research, not for diagnosis.>"
        )

    def push(self, samples: ArrayLike) -> Update:
        """Take the next PPG samples, in any units and with NaN for gaps.

        Returns:
            What is now settled, which is all up to about 3 s before the newest sample.

        Examples:
            >>> ppg = ppg2ecg.simulate(30, fs=125, rate_bpm=60, ectopic=0).ppg
            >>> round(ppg2ecg.monitor(125).push(ppg.values).rate_bpm, -1)
            60.0
        """
        self._take(samples)
        until_s = round(self._runner.taken_s - _AHEAD_S, 6)
        return self._judge(until_s) if until_s >= self._judged_s + _STEP_S else self._nothing()

    def finish(self, samples: ArrayLike = ()) -> Update:
        """Take any last samples, and end the monitoring.

        Returns:
            The rest, up to the last sample.

        Examples:
            >>> ppg2ecg.monitor(125).finish(ppg2ecg.simulate(10, fs=125).ppg.values).time_s
            10.0
        """
        self._take(samples)
        self._finished = True
        return self._judge(self._runner.taken_s) if self._runner.taken_s else self._nothing()

    def _take(self, samples: ArrayLike) -> None:
        if self._finished:
            raise InputError("This monitor has finished. Start another with ppg2ecg.monitor.")
        values = as_samples(samples, "samples")
        if len(values):
            self._runner.take(Block.plain(values.copy()))

    def _nothing(self) -> Update:
        ecg = None if self._stream is None else self._stream._empty()
        events = self._follower.nothing(self._no_beats)
        return Update(self._judged_s, self._no_beats, self._rate_bpm, events, ecg)

    def _judge(self, until_s: float) -> Update:
        train = self._runner.run(until_s)
        beats, events = self._new_beats(train, until_s), self._follower.follow(train, until_s)
        seconds = range(math.floor(self._judged_s) + 1, math.floor(until_s) + 1)
        rates = [x if x > 0 else None for x in latest_rates(train, seconds).tolist()]
        self._rate_bpm = rates[-1] if rates else self._rate_bpm
        self._judged_s = until_s
        ecg = None if self._stream is None else self._stream._piece(train, until_s)
        each = tuple(zip(seconds, rates, strict=True))
        return Update(until_s, beats, self._rate_bpm, events, ecg, _rates=each)

    def _new_beats(self, train: PulseTrain, until_s: float) -> Beats:
        """A beat on the border of two updates can move across it, either way."""
        after_s = max(self._last_beat_s + _SAME_BEAT_S, self._judged_s - _SAME_BEAT_S)
        first, stop = np.searchsorted(train.time_s, [after_s, until_s]).tolist()
        if stop <= first:
            return self._no_beats
        beats, follows_gap = train.beats[first:stop], train.beats.follows_gap[first:stop].copy()
        follows_gap[0] |= (
            not first or abs(train.time_s[first - 1] - self._last_beat_s) > _SAME_BEAT_S
        )
        self._last_beat_s = float(train.time_s[stop - 1])
        return replace(beats, follows_gap=follows_gap)


def monitor(
    fs: float, model: Model | PathLike | None = None, *, thresholds: Thresholds | None = None
) -> Monitor:
    """Follow a PPG live: its beats, rate and events, and with a model its inferred ECG.

    It is for research, not for diagnosis, and no alarm to rely on. Its memory does not grow.

    Args:
        fs: The PPG's sampling rate in Hz.
        model: A model, its path, or "generic".
        thresholds: The limits that define each kind of event, as for `detect_events`.

    Returns:
        The monitor, with its `push` and `finish`.

    Examples:
        >>> live = ppg2ecg.monitor(125)
        >>> ppg = ppg2ecg.simulate(40, fs=125, rate_bpm=42, ectopic=0).ppg
        >>> updates = [live.push(second) for second in ppg.values.reshape(40, 125)]
        >>> updates[-1].events.kind.tolist()
        ['slow']
    """
    fitted = None if model is None else as_model(model, "model")
    return Monitor(check_fs(fs, LOWEST_FS, "PPG"), fitted, checked(thresholds, {}))
