"""The streaming core. Every reconstruction runs through it, in one push or in many."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import as_samples, check_fs, within
from ppg2ecg.common.threads import one_thread
from ppg2ecg.errors import InputError, warn
from ppg2ecg.models.inference import abnormal, smoothing
from ppg2ecg.models.inference.drawing import render
from ppg2ecg.models.inference.plan import REACH_S, plan_beats
from ppg2ecg.models.observation import observe, reach
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.reconstruction import BEAT_FIELDS, Reconstruction
from ppg2ecg.samples import sample_at
from ppg2ecg.signal.ppg import train
from ppg2ecg.signal.ppg.waveform import LOWEST_FS
from ppg2ecg.signal.runner import Block, Reach
from ppg2ecg.signal.sensor import Sensor

SHORTEST_S = 4.0
_STEP_S = 1.0
_LEAST_DELAY_S = 3.0
_LOWEST_ECG_FS = 100.0
_SAME_BEAT_S = 0.05
"""R times this close, in two pieces, are one beat."""
_TURNED_SHARE, _UNFAMILIAR_SHARE = 0.1, 0.5
"""Shares of the beats from which the user is warned."""
_DECLINED_SHARE, _EDGES_S = 0.2, 3.0
"""The declined share from which the user is warned, beyond the ends that no pulse covers."""


class Stream:
    """Made by `Model.stream`.

    Attributes:
        fs: The rate of the inferred ECG, in Hz.
        delay_s: After a push, the ECG has been returned up to at most this long before the
            newest PPG sample.
        beats: How many have been returned.

    Examples:
        >>> stream = ppg2ecg.fit(ppg2ecg.simulate(60)).stream(125, delay_s=3)
        >>> stream.push(ppg2ecg.simulate(20, fs=125).ppg.values).end_s
        18.0
    """

    def __init__(
        self,
        model: Parameters,
        fs: float,
        *,
        start_s: float,
        ecg_fs: float | None,
        delay_s: float | None,
    ) -> None:
        self._model, self._start_s = model, start_s
        self._ppg_fs = check_fs(fs, LOWEST_FS, "PPG")
        default_fs = self._ppg_fs * math.ceil(_LOWEST_ECG_FS / self._ppg_fs - 1e-3)
        self.fs = default_fs if ecg_fs is None else check_fs(ecg_fs, LOWEST_FS, "inferred ECG")
        margin_s = REACH_S + max(map(abs, model.delay_range_s))
        seen = reach(self._ppg_fs, model.follows_clock)
        planned = seen.then(Reach(smoothing.BEHIND_S, smoothing.AHEAD_S))
        far = Reach(*(margin_s + np.maximum(planned, abnormal.REACH)).tolist())
        self._reach, self._runner = far, train.runner(self._ppg_fs, far)
        ahead_s = train.REACH.then(far).ahead_s
        if delay_s is not None and not _LEAST_DELAY_S <= delay_s < math.inf:
            raise InputError(f"delay_s is {delay_s!r}, but must be at least {_LEAST_DELAY_S:g} s.")
        self.delay_s = float(math.ceil(ahead_s + _STEP_S) if delay_s is None else delay_s)
        self._sent = 0
        self._finished = False
        self.beats = self._unfamiliar = self._turned = 0
        self._last_r_s, self._offsets_s = -math.inf, 0.0
        self._declined_s: dict[str, float] = defaultdict(float)
        self._nothing: Reconstruction | None = None

    def __repr__(self) -> str:
        return (
            f"<Stream | returned: {self._sent / self.fs:g} s at {self.fs:g} Hz, "
            f"beats: {self.beats}, delay: {self.delay_s:g} s. {self._model.notice}>"
        )

    @property
    def coverage(self) -> float:
        """The share of the returned samples that hold an ECG."""
        return 1 - sum(self._declined_s.values()) * self.fs / self._sent if self._sent else 0.0

    @property
    def offset_error_s(self) -> float:
        """How far the ECG so far may lie early or late: half of a 90 % interval, in seconds."""
        return self._offsets_s / max(self.beats, 1)

    def push(self, ppg: ArrayLike) -> Reconstruction:
        """Take the next PPG samples, in any units and with NaN for gaps.

        Returns:
            The ECG that is now settled, which may be none.

        Examples:
            >>> stream = ppg2ecg.fit(ppg2ecg.simulate(60)).stream(125)
            >>> len(stream.push(ppg2ecg.simulate(10, fs=125).ppg.values).ecg)
            0
        """
        self._take(ppg)
        due_s = self._runner.taken_s - self.delay_s
        if due_s * self.fs <= self._sent:
            return self._empty()
        until_s = int((due_s + _STEP_S) * self.fs) / self.fs
        return self._piece(self._runner.run(until_s), until_s)

    def finish(self, ppg: ArrayLike = ()) -> Reconstruction:
        """Take any last samples, and end the stream.

        Returns:
            The rest of the ECG.

        Examples:
            >>> stream = ppg2ecg.fit(ppg2ecg.simulate(60)).stream(125)
            >>> stream.finish(ppg2ecg.simulate(10, fs=125).ppg.values).end_s
            10.0
        """
        self._take(ppg)
        self._finished = True
        return self._piece(self._runner.run(math.inf), math.inf)

    def _parts(self, sensor: Sensor) -> Iterator[tuple[train.PulseTrain, float, float]]:
        """In place of pushes: a whole record's parts, for `_piece` and for any other view."""
        return self._runner.parts(sensor.blocks("Inferring the ECG"))

    def review(self) -> None:
        """Warn of what casts doubt on the ECG so far.

        Raises:
            InputError: If it holds no beat at all.

        Examples:
            >>> ppg2ecg.fit(ppg2ecg.simulate(60)).stream(125).review()
            Traceback (most recent call last):
            ppg2ecg.errors.InputError: No ECG can be inferred: 0 s of PPG is too short. ...
        """
        total_s, declined_s = self._sent / self.fs, sum(self._declined_s.values())
        reason = max(self._declined_s, key=self._declined_s.__getitem__, default="")
        if self.beats == 0 or total_s < SHORTEST_S:
            cause = reason if total_s >= SHORTEST_S else f"{total_s:.3g} s of PPG is too short"
            raise InputError(
                f"No ECG can be inferred: {cause}. Give at least {SHORTEST_S:g} s of clean pulses, "
                "and check the channel and its sampling rate."
            )
        if self._turned > _TURNED_SHARE * self.beats:
            warn("The PPG is upside down, as raw light sensors give it, and was turned over.")
        if declined_s > _DECLINED_SHARE * total_s + _EDGES_S:
            warn(f"{1 - self.coverage:.0%} of the signal is declined, mostly because {reason}.")
        if self._unfamiliar > _UNFAMILIAR_SHARE * self.beats and self._model.kind != "generic":
            warn(
                "This PPG is unlike the one that the model was fitted on, so its beats are drawn "
                f"near the mean beat, and may all lie {1e3 * self.offset_error_s:.0f} ms early or "
                "late. If the subject, sensor or site has changed, fit again: 30 s of ECG will do "
                "with this model as --prior."
            )

    def _take(self, ppg: ArrayLike) -> None:
        if self._finished:
            raise InputError("This stream has finished. Start another with Model.stream.")
        self._runner.take(Block.plain(as_samples(ppg, "ppg").copy()))

    def _draw(self, pulses: train.PulseTrain, samples: range) -> Reconstruction:
        model = self._model
        with one_thread():
            seen = observe(pulses, follow_clock=model.follows_clock)
            plan = plan_beats(model, seen.pulses)
            piece = render(model, seen, plan, self.fs, samples, self._start_s)
        self._turned += int(within(piece.r_peaks - self._start_s, pulses.turned_s).sum())
        return replace(piece, notice=model.notice, model=model)

    def _empty(self) -> Reconstruction:
        if self._nothing is None:
            no_pulses = train.Reader(self._ppg_fs)(Block.plain(np.empty(0)), 0)
            self._nothing = self._draw(no_pulses, range(0))
        return replace(self._nothing, start_s=self._start_s + self._sent / self.fs)

    def _piece(self, pulses: train.PulseTrain, until_s: float) -> Reconstruction:
        """The ECG from the end of the last piece, to this time or to the end of the pulses."""
        stop = sample_at(min(until_s, pulses.end_s), self.fs)
        piece = self._draw(pulses, range(self._sent, stop))
        # With a short delay, a beat on the border of two pieces can be placed in both.
        new = piece.r_peaks > self._last_r_s + _SAME_BEAT_S
        piece = replace(piece, **{name: getattr(piece, name)[new] for name in BEAT_FIELDS})
        self._last_r_s = piece.r_peaks.max(initial=self._last_r_s)
        self.beats += len(piece.r_peaks)
        self._offsets_s += piece.offset_error_s * len(piece.r_peaks)
        self._unfamiliar += int(piece.unfamiliar.sum())
        for span in piece.declined:
            self._declined_s[span.reason] += span.end_s - span.start_s
        self._sent = stop
        return piece
