"""The colours that a video leaves behind, and reading them from a table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.tables.table import read_table, table_times

Array = NDArray[Any]

_CHANNELS = (("r", "red"), ("g", "green"), ("b", "blue"))
_SERIES = ("time_s", "rgb", "motion", "light", "key")


@dataclass(frozen=True, eq=False)
class ColorTraces:
    """The mean colour of each patch of a region, in each frame.

    Attributes:
        time_s: Each frame's own time, in seconds from the start of the input.
        rgb: Shape (n_frames, n_patches, 3), or one channel for a region that keeps only green.
            NaN where a patch was not seen.
        area: Each patch's weight in the region's mean.
        layout: A picture of the patches' numbers, with -1 outside them. None for a table.
        motion: The head's shift in face widths (x, y), roll in radians and log size, (n_frames, 4).
        light: The log colour of the background, (n_frames, 3), up to a constant.
        key: Which frames the codec stored whole.
        picture: What lay under `layout` in one frame, red first. Kept only when asked for.
    """

    time_s: Floats
    rgb: Array
    area: Floats
    layout: Array | None = None
    motion: Array | None = None
    light: Array | None = None
    key: Array | None = None
    picture: Array | None = None
    region: str = ""
    source: str = ""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, frames: slice | Array) -> "ColorTraces":
        series = {name: getattr(self, name) for name in _SERIES}
        return replace(self, **{name: x[frames] for name, x in series.items() if x is not None})

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> "ColorTraces":
        """Keep the frames in `[start_s, end_s)`. They keep their times."""
        first = 0 if start_s is None else np.searchsorted(self.time_s, start_s)
        return self[first : None if end_s is None else np.searchsorted(self.time_s, end_s)]


def read_colours(path: Path, fps: float | None = None) -> ColorTraces:
    """Read a table with the columns time_s, r, g and b. With `fps` it needs no time column."""
    frame = read_table(path)
    names = [next((n for n in spellings if n in frame), None) for spellings in _CHANNELS]
    if None in names:
        raise InputError(
            f"A table of colours needs the columns r, g and b, and it has: {', '.join(frame)}. "
            "Name them in its first row."
        )
    for name in names:
        if frame[name].isna().all():
            raise InputError(f"The column {name} holds no values. Export the table again.")
        if frame[name].dtype.kind not in "fiu":
            raise InputError(f"The column {name} holds text. Leave only numbers and empty cells.")
    rgb = frame[names].to_numpy(np.float64, copy=True)
    rgb[~np.isfinite(rgb).all(axis=1) | (rgb == 0).all(axis=1)] = np.nan
    if (rgb < 0).any():
        raise InputError("It has negative colours. Give the mean pixel values, unfiltered.")
    time_s = _times(table_times(frame), len(rgb), fps)
    return ColorTraces(time_s, rgb[:, None], np.ones(1), region="table", source=str(path))


def _times(written: Floats | None, n_rows: int, fps: float | None) -> Floats:
    from ppg2ecg.io.timebase import even_grid

    if written is None:
        if not fps:
            raise InputError("It has no time column. Add time_s, or give the rate with --fps.")
        return np.arange(n_rows, dtype=np.float64) / fps
    coarse = np.allclose(written, written.round(2), rtol=0, atol=1e-6)
    if coarse or not (np.diff(written) > 0).all():  # Rounded, repeated or missing times.
        grid = even_grid(written)
        written = grid.places / grid.fs
    stated = 1 / np.median(np.diff(written))
    if fps and abs(fps / stated - 1) > 0.05:
        raise InputError(f"Its times give {stated:.4g} frames a second, not {fps:g}. Drop --fps.")
    return written
