"""Li's model of where on the face the pulse is clearest (ch. 4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Result
from ppg2ecg.errors import InputError, about
from rppg.face.geometry import HEIGHT, WIDTH
from rppg.inputs import Video, name_of, open_video
from rppg.methods.base import RATES_HZ, band, peak_snr
from rppg.parts import clock_of, parts_of
from rppg.regions.masks import Grid
from rppg.regions.tracing import Tracer
from rppg.traces import ColorTraces

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_KIND = "weight map"
_VERSION = 1
_CELL = 4
_SHAPE = (HEIGHT // _CELL, WIDTH // _CELL)
_BASE = 2.0
_RANGE_DB = 60.0


@dataclass(frozen=True, eq=False, repr=False)
class WeightMap(Result):
    """Where on the face the pulse is clearest, for the region "weighted".

    Attributes:
        snr_db: The mean SNR in dB of each cell of the aligned face, shape (32, 24).
        n_videos: The number of videos that it was learned from.

    Examples:
        >>> rppg.WeightMap(np.zeros((32, 24)), 3)
        <WeightMap | videos: 3, SNR: 0.0 to 0.0 dB>
    """

    snr_db: Floats
    n_videos: int

    def __post_init__(self) -> None:
        if np.shape(self.snr_db) != _SHAPE or not np.isfinite(self.snr_db).all():
            raise InputError(
                f"A weight map needs {_SHAPE[0]} x {_SHAPE[1]} numbers. Learn it again."
            )

    def _facts(self) -> dict[str, str]:
        span = f"{self.snr_db.min():.1f} to {self.snr_db.max():.1f} dB"
        return {"videos": str(self.n_videos), "SNR": span}

    def _draw(self, ax: "Axes") -> None:
        ax.figure.colorbar(ax.imshow(self.snr_db), ax=ax, label="SNR (dB)")
        ax.set(xlabel="Across the face (cells)", ylabel="Down the face (cells)")

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a cell: `row`, `column`, `snr_db` and `weight`.

        Examples:
            >>> rppg.WeightMap(np.zeros((32, 24)), 1).to_dataframe().shape
            (768, 4)
        """
        import pandas as pd

        row, column = np.indices(_SHAPE)
        cells = {"row": row, "column": column, "snr_db": self.snr_db, "weight": self.weights}
        return pd.DataFrame({name: values.ravel() for name, values in cells.items()})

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

        Args:
            videos: Videos of faces, each as for `extract`.
            fps: Frames a second, for frames that have no times or wrong ones.

        Returns:
            The map.

        Examples:
            >>> face = rppg.simulate_frames(ppg2ecg.simulate(4), rppg.Scene(size=(160, 160)))
            >>> rppg.WeightMap.learn([face]).n_videos
            1
        """
        if isinstance(videos, str) or not isinstance(videos, Iterable):
            raise InputError("videos must be a list of videos. Put a single one in brackets.")
        maps = [_snr_map(video, fps) for video in videos]
        if not maps:
            raise InputError("A weight map is learned from videos, and none was given.")
        return cls(np.mean(maps, axis=0).reshape(_SHAPE), len(maps))

    def save(self, path: PathLike) -> None:
        """Write the map to a file, whole or not at all.

        Examples:
            >>> rppg.WeightMap(np.zeros((32, 24)), 1).save("face.map")
        """
        meta, arrays = {"n_videos": self.n_videos}, {"snr_db": self.snr_db}
        save_archive(path, kind=_KIND, version=_VERSION, meta=meta, arrays=arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a file that `save` wrote. No code in it is run.

        Returns:
            The map.

        Examples:
            >>> rppg.WeightMap(np.zeros((32, 24)), 5).save("face.map")
            >>> rppg.WeightMap.load("face.map").n_videos
            5
        """
        _, meta, arrays = load_archive(path, kind=_KIND, newest=_VERSION)
        with about(path), limits.damaged("a weight map"):
            return cls(arrays["snr_db"].astype(np.float64), int(meta["n_videos"]))


def _snr_map(video: Video, fps: float | None) -> Floats:
    source = open_video(video, fps)
    with about(name_of(source)):
        if isinstance(source, ColorTraces):
            raise InputError("It holds colours and no pictures. A weight map needs videos.")
        traces = Tracer({"cells": lambda: Grid(_CELL)}).run(source)["cells"]
        if traces.is_fingertip:
            raise InputError("It shows a fingertip, and a weight map needs faces. Leave it out.")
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
