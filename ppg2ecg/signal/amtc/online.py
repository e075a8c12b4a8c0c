"""Online AMTC (Zhu, algorithm 3): a fixed delay, and memory that does not grow."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.signal.amtc.steps import (
    Presence,
    Traces,
    Walk,
    accumulate,
    as_spectra,
    backtrack,
    carve,
)


class OnlineTracker:
    """Push frames of a spectrogram, and get each frame's traces `delay` frames later.

    Args:
        n_bins: The number of bins in a frame.
        delay: Frames of look-ahead (Zhu's k2).
        look_back: Older frames that are kept (Zhu's k1), so that a trace which changes its mind
            is carved out afresh for the weaker ones, and for the rules on short spans.
        n_traces, walk, presence: As for `amtc.track`, whose departures hold here too.

    Examples:
        >>> OnlineTracker(4, delay=1).push(np.eye(4)).bins.tolist()
        [[0, 1, 2]]
    """

    def __init__(
        self,
        n_bins: int,
        *,
        delay: int,
        look_back: int = 50,
        n_traces: int = 1,
        walk: Walk | None = None,
        presence: Presence | None = None,
    ) -> None:
        if min(n_bins, n_traces, look_back) < 1 or delay < 0:
            raise InputError("n_bins, n_traces and look_back must be from 1, and delay from 0.")
        self.delay = delay
        self._span = look_back + delay + 1
        self._costs = (walk or Walk()).costs()
        self._presence = presence or Presence()
        # Twice the span, so that the frames move down only now and then.
        self._spectra = np.zeros((n_traces, 2 * self._span, n_bins))
        self._energy = np.zeros_like(self._spectra)
        self._bins = np.zeros((n_traces, 2 * self._span), np.int64)
        self._ratio = np.zeros((n_traces, 2 * self._span))
        self._stop = 0

    def push(self, frames: ArrayLike) -> Traces:
        """Take one frame, or several as (n_bins, n_frames).

        Returns:
            The traces in the frames that are now decided.

        Examples:
            >>> OnlineTracker(4, delay=0).push([0, 0, 1, 0]).bins.tolist()
            [[2]]
        """
        values = np.asarray(frames)
        spectra, _ = as_spectra(values[:, None] if values.ndim == 1 else values)
        if spectra.shape[1] != self._spectra.shape[2]:
            raise InputError(
                f"A frame has {spectra.shape[1]} bins, and the tracker {self._spectra.shape[2]}."
            )
        decided = [self._report(0, 0)]
        for frame in spectra:
            self._advance(frame)
            if self._stop > self.delay:
                decided.append(self._report(self._stop - 1 - self.delay, self._stop - self.delay))
        return Traces(
            np.hstack([each.bins for each in decided]),
            np.hstack([each.present for each in decided]),
            np.hstack([each.energy_ratio for each in decided]),
        )

    def flush(self) -> Traces:
        """Decide the frames that still wait, and start afresh.

        Returns:
            The traces in the last `delay` frames.

        Examples:
            >>> tracker = OnlineTracker(4, delay=1)
            >>> _ = tracker.push(np.eye(4))
            >>> tracker.flush().bins.tolist()
            [[3]]
        """
        rest = self._report(max(self._stop - self.delay, 0), self._stop)
        self._stop = 0
        return rest

    def _make_room(self) -> None:
        for buffer in (self._spectra, self._energy, self._bins, self._ratio):
            buffer[:, : self._span] = buffer[:, self._span :]
        self._energy[:, : self._span] -= self._energy[:, :1].max(axis=2, keepdims=True)
        self._stop = self._span

    def _advance(self, frame: Floats) -> None:
        """Add a frame. Each trace is redone only from where a stronger one has changed."""
        if self._stop == 2 * self._span:
            self._make_room()
        changed = self._stop
        self._spectra[0, changed] = frame
        self._stop = stop = changed + 1
        start = max(stop - self._span, 0)
        for level, (spectra, energy) in enumerate(zip(self._spectra, self._energy, strict=True)):
            accumulate(spectra[:stop], energy, changed, *self._costs)
            trace = backtrack(energy[start:stop], *self._costs)
            moved = np.flatnonzero(trace != self._bins[level, start:stop])
            changed = min(changed, start + int(moved[0])) if len(moved) else changed
            self._bins[level, start:stop] = trace
            fresh, bins = spectra[changed:stop], trace[changed - start :]
            self._ratio[level, changed:stop] = self._presence.ratio(fresh, fresh.sum(axis=1), bins)
            if level + 1 < len(self._spectra):
                carve(fresh, bins, self._spectra[level + 1, changed:stop])

    def _report(self, first: int, stop: int) -> Traces:
        start = min(max(self._stop - self._span, 0), first)
        present = np.array([self._presence.decide(r[start : self._stop]) for r in self._ratio])
        return Traces(
            self._bins[:, first:stop].copy(),
            present[:, first - start : stop - start],
            self._ratio[:, first:stop].copy(),
        )
