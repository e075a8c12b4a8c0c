"""Li's model of where on the face the pulse is clearest (ch. 4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ppg2ecg._util import limits
from ppg2ecg._util.archive import load_archive, save_archive
from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.files import PathLike
from ppg2ecg.errors import InputError, about
from rppg.face.geometry import HEIGHT, WIDTH
from rppg.inputs import Video, name_of, open_video
from rppg.methods.base import RATES_HZ, band, peak_snr
from rppg.parts import clock_of, parts_of
from rppg.regions.masks import Grid
from rppg.regions.tracing import Tracer
from rppg.traces import ColorTraces

_KIND = "weight map"
_VERSION = 1
_CELL = 4
_SHAPE = (HEIGHT // _CELL, WIDTH // _CELL)
_BASE = 2.0
_RANGE_DB = 60.0


@dataclass(frozen=True, eq=False)
class WeightMap:
    """The mean SNR in dB of each cell of the aligned face, shape (32, 24), over `n_videos`."""

    snr_db: Floats
    n_videos: int

    def __post_init__(self) -> None:
        if np.shape(self.snr_db) != _SHAPE or not np.isfinite(self.snr_db).all():
            raise InputError(
                f"A weight map needs {_SHAPE[0]} x {_SHAPE[1]} numbers. Learn it again."
            )

    @property
    def weights(self) -> Floats:
        """Eq. 4.2 with his base of 2. They sum to 1."""
        weights = _BASE ** (self.snr_db - self.snr_db.max())
        return np.asarray(weights / weights.sum())

    @classmethod
    def learn(cls, videos: Iterable[Video], *, fps: float | None = None) -> Self:
        """Average the SNR maps (eq. 4.1) of well-lit, steady videos. Needs no reference.

        Departures: a cell is 4 x 4 aligned pixels and not one, its signal is its green, faces are
        aligned by five landmarks and not two, and a spectrum spans at most 80 s.
        """
        maps = [_snr_map(video, fps) for video in videos]
        if not maps:
            raise InputError("A weight map is learned from videos, and none was given.")
        return cls(np.mean(maps, axis=0).reshape(_SHAPE), len(maps))

    def save(self, path: PathLike) -> None:
        meta, arrays = {"n_videos": self.n_videos}, {"snr_db": self.snr_db}
        save_archive(path, kind=_KIND, version=_VERSION, meta=meta, arrays=arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        _, meta, arrays = load_archive(path, kind=_KIND, newest=_VERSION)
        with about(path), limits.damaged("a weight map"):
            return cls(arrays["snr_db"].astype(np.float64), int(meta["n_videos"]))


def _snr_map(video: Video, fps: float | None) -> Floats:
    source = open_video(video, fps)
    with about(name_of(source)):
        if isinstance(source, ColorTraces):
            raise InputError("It holds colours and no pictures. A weight map needs videos.")
        traces = Tracer({"cells": Grid(_CELL)}).run(source)["cells"]
        parts = parts_of(traces, clock_of(traces))
        ratios = [
            (peak_snr(band(p.green, p.fs, (RATES_HZ[0] / 2, 2 * RATES_HZ[1])), p.fs), len(p))
            for p in parts
        ]
        if not ratios:
            raise InputError("The face is never in view for long enough. Leave this video out.")
    snr, lengths = zip(*ratios, strict=True)
    decibels = np.clip(10 * np.log10(np.array(snr) + 1e-30), -_RANGE_DB, _RANGE_DB)
    return np.asarray(np.average(decibels, axis=0, weights=lengths))
