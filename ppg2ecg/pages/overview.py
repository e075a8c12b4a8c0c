"""What a report needs of a reconstruction, gathered piece by piece. Its samples wait on disk."""

import tempfile
import weakref
from dataclasses import replace
from typing import Any

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.reconstruction import SAMPLE_FIELDS, Reconstruction
from ppg2ecg.samples import Signal, sample_at

STRIP_S = 6.0
"""At the width of a page, this is the usual 25 mm a second."""
_IN_MEMORY_BYTES = 2**24
_ROW_BYTES = 4 * len(SAMPLE_FIELDS)


class MeanBeat:
    """The running mean and spread of a signal round its R peaks."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.lag_s: Floats = np.arange(-0.35 * period_s, 0.55 * period_s, 0.002)
        self._sums = np.zeros((3, len(self.lag_s)))

    def add(self, times: Floats, values: Floats, r_peaks: Floats) -> None:
        for some in np.array_split(r_peaks, len(r_peaks) // 500 + 1):
            rows = np.interp(some[:, None] + self.lag_s, times, values, np.nan, np.nan)
            self._sums += np.nansum([~np.isnan(rows), rows, rows**2], axis=1)

    @property
    def mean(self) -> Floats:
        return np.asarray(self._sums[1] / np.where(self._sums[0] > 0, self._sums[0], np.nan))

    @property
    def spread(self) -> Floats:
        """The standard deviation between beats."""
        power = self._sums[2] / np.maximum(self._sums[0], 1)
        return np.asarray(np.sqrt(np.maximum(power - self.mean**2, 0)))


class Overview:
    """Takes the consecutive pieces of a reconstruction.

    Attributes:
        end_s: Where the last piece ended.
        mean_beat: Of the beats that came on time. None until there are some.
    """

    def __init__(self) -> None:
        self._parts: list[Reconstruction] = []
        self._strips: list[Reconstruction] = []
        self._rows = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._rows.close)
        self._samples = self._drawn = 0
        self.end_s = 0.0
        self.mean_beat: MeanBeat | None = None

    def add(self, piece: Reconstruction) -> None:
        self._rows.seek(self._samples * _ROW_BYTES)
        self._rows.write(
            np.stack([getattr(piece, n) for n in SAMPLE_FIELDS], 1, dtype=np.float32).tobytes()
        )
        self._samples += len(piece.ecg)
        self._drawn += int(np.count_nonzero(piece.quality))
        self.end_s = piece.end_s
        nothing: dict[str, Any] = dict.fromkeys(SAMPLE_FIELDS, np.empty(0))
        self._parts.append(replace(piece, **nothing))
        if len(piece.r_peaks) == 0:
            return
        intervals = np.diff(piece.r_peaks)
        period_s = min(float(np.median(intervals)), 1.2) if len(intervals) else 1.0
        self.mean_beat = self.mean_beat or MeanBeat(period_s)
        self.mean_beat.add(piece.times, piece.ecg, piece.r_peaks[~piece.premature])
        self._strips += _candidates(piece)

    @property
    def beats(self) -> Reconstruction:
        """The whole reconstruction's beats and declined spans, with no samples."""
        self._parts = [Reconstruction.joined(self._parts)]
        return self._parts[0]

    def _read(self, start_s: float, end_s: float) -> tuple[float, dict[str, Any]]:
        """The time of a span's first sample, and its samples by field."""
        origin_s, fs = self._parts[0].start_s, self._parts[0].fs
        first, stop = (
            min(max(sample_at(t - origin_s, fs), 0), self._samples) for t in (start_s, end_s)
        )
        self._rows.seek(first * _ROW_BYTES)
        rows = np.frombuffer(self._rows.read((stop - first) * _ROW_BYTES), np.float32)
        columns = rows.reshape(-1, len(SAMPLE_FIELDS)).T.astype(np.float64)
        return origin_s + first / fs, dict(zip(SAMPLE_FIELDS, columns, strict=True))

    def ecg(self, start_s: float, end_s: float) -> Signal:
        first_s, samples = self._read(start_s, end_s)
        return Signal(samples["ecg"], self._parts[0].fs, start_s=first_s)

    def crop(self, start_s: float, end_s: float) -> Reconstruction:
        first_s, samples = self._read(start_s, end_s)
        return replace(self.beats, start_s=first_s, **samples).crop(start_s, end_s)

    @property
    def coverage(self) -> float:
        return self._drawn / max(self._samples, 1)

    @property
    def strips(self) -> dict[str, Reconstruction]:
        """A typical strip, one with a premature beat if there is any, and the least sure one."""
        ranked = sorted(self._strips, key=lambda strip: strip.quality.mean())
        early = [strip for strip in ranked if strip.premature.any()]
        chosen = {"A typical strip": ranked[len(ranked) // 2]}
        for title, found in (
            ("A beat marked as not ordinary", early[-1:]),
            ("The least sure", ranked[:1]),
        ):
            if found and all(abs(found[0].start_s - s.start_s) > 1 for s in chosen.values()):
                chosen[title] = found[0]
        return chosen


def _candidates(piece: Reconstruction) -> list[Reconstruction]:
    """Of the strips that hold beats, five spread evenly by quality, and one with an early beat."""
    n = max(int((piece.end_s - piece.start_s) / STRIP_S), 1)
    edges = piece.start_s + STRIP_S * np.arange(n + 1)
    owner = np.searchsorted(edges, piece.r_peaks, side="right") - 1
    quality = np.array([part.mean() for part in np.array_split(piece.quality, n)])
    held = np.unique(owner.clip(0, n - 1))
    ranked = held[np.argsort(quality[held], kind="stable")]
    starts = edges[ranked[np.linspace(0, len(ranked) - 1, 5).round().astype(int)]].tolist()
    if piece.premature.any():
        surest = piece.r_peaks[np.argmax(piece.r_quality * piece.premature)]
        starts.append(max(min(round(surest - STRIP_S / 2), edges[-2]), piece.start_s))
    return [piece.crop(start, start + STRIP_S) for start in starts]
