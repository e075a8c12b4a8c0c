"""The colours that a video leaves behind."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Array = NDArray[Any]

FINGERTIP = "fingertip"
DIMMEST_RED = 25.0
"""Levels of 255. In a darker picture any skin looks red, since green and blue round to zero."""

_MOST_OF_RED = 0.5  # Green and blue through a finger are mostly under this. Skin's green is over.
_NEARLY_NONE = 0.15  # Of red. Skin has more blue than this, even under a warm lamp.
_CLIPPING = (240.0, 256.0)  # Levels of red, at which green may go on rising alone.
_JUDGED_FRAMES = 200
_SERIES = ("time_s", "rgb", "motion", "light", "key", "background")


@dataclass(frozen=True, eq=False)
class Face:
    """Where and when a face was in view.

    Attributes:
        box: Its usual left, top, width and height, as shares of the upright frame's.
        spans_s: The start and the end of each of its visits, shape (n_visits, 2).
        measured: Whether the traces are this face's.
    """

    box: tuple[float, float, float, float]
    spans_s: Floats
    measured: bool

    def __str__(self) -> str:
        across = ("on the left", "in the middle", "on the right")
        place = across[int(np.clip(3 * (self.box[0] + self.box[2] / 2), 0, 2))]
        return f"{place} at {self.spans_s[0, 0]:.0f}-{self.spans_s[-1, 1]:.0f} s"


@dataclass(frozen=True, eq=False, repr=False)
class ColorTraces(Result):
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
        background: The log green of cells of the frame, (n_frames, n_cells). NaN near the head.
        faces: Every face that was followed, in the order that `face` counts them.
        turned_degrees: How far the frames were turned to the left, to put the face upright.

    Examples:
        >>> rppg.ColorTraces(np.arange(90) / 30, np.full((90, 1, 3), 120.0), np.ones(1))
        <ColorTraces | region: none, frames: 90, span: 0-2.97 s, patches: 1>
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
    background: Array | None = None
    faces: tuple[Face, ...] = ()
    turned_degrees: int = 0

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, frames: slice | Array) -> "ColorTraces":
        series = {name: getattr(self, name) for name in _SERIES}
        return replace(self, **{name: x[frames] for name, x in series.items() if x is not None})

    def _facts(self) -> dict[str, str]:
        return {
            "region": self.region or "none",
            "frames": str(len(self)),
            "span": f"{self.time_s[0]:.4g}-{round(self.time_s[-1], 2):g} s"
            if len(self)
            else "none",
            "patches": str(len(self.area)),
            "source": self.source or "none",
        }

    def _draw(self, ax: "Axes") -> None:
        for name, levels in self.to_dataframe().set_index("time_s").items():
            ax.plot(levels, color=name, linewidth=0.8)
        ax.set(xlabel="Time (s)", ylabel="Mean colour (levels)")

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the region's mean colour: `time_s`, `r`, `g` and `b`, which `extract` takes too.

        Examples:
            >>> list(rppg.trace(rppg.simulate_fingertip(ppg2ecg.simulate(5))).to_dataframe())
            ['time_s', 'r', 'g', 'b']
        """
        import pandas as pd

        area = np.isfinite(self.rgb[..., 0]) * self.area
        total = np.where(area.any(axis=1), area.sum(axis=1), np.nan)
        mean = np.einsum("tpc,tp->ct", np.nan_to_num(self.rgb), area) / total
        names = "rgb" if len(mean) == 3 else "g"
        return pd.DataFrame({"time_s": self.time_s} | dict(zip(names, mean, strict=True)))

    @property
    def is_fingertip(self) -> bool:
        """Whether these are the colours of a fingertip on the lens, and not of lit skin."""
        if self.region == FINGERTIP:
            return True
        if self.rgb.shape[2] != 3 or (self.motion is not None and self.motion.any()):
            return False
        some = self.rgb[:: len(self) // _JUDGED_FRAMES + 1].mean(axis=1)
        some = some[np.isfinite(some[:, 0])]
        lit = self.layout is None or some[:, 0] >= DIMMEST_RED  # A table may have any scale.
        return bool((is_light_through_flesh(some) & lit).sum() > len(some) / 2)

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> "ColorTraces":
        """Keep the frames in `[start_s, end_s)`, in seconds from the start of the input.

        Returns:
            Those frames, which keep their times.

        Examples:
            >>> len(rppg.trace(rppg.simulate_fingertip(ppg2ecg.simulate(5))).crop(1, 3))
            60
        """
        first = 0 if start_s is None else np.searchsorted(self.time_s, start_s)
        return self[first : None if end_s is None else np.searchsorted(self.time_s, end_s)]


def is_light_through_flesh(rgb: Array) -> Array:
    """Whether colours along the last axis are deep red, pure orange, or red that clips."""
    red, more, less = rgb[..., 0], rgb[..., 1:].max(axis=-1), rgb[..., 1:].min(axis=-1)
    clipped = (red >= _CLIPPING[0]) & (red <= _CLIPPING[1])
    pure = (more <= red) & (less < np.where(clipped, _MOST_OF_RED, _NEARLY_NONE) * red)
    return np.asarray(pure | (more < _MOST_OF_RED * red))
