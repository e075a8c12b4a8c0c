"""The regions by name."""

from collections.abc import Callable
from functools import partial

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, among
from rppg.face.geometry import Box
from rppg.regions import masks
from rppg.regions.base import Region
from rppg.regions.blocks import Blocks
from rppg.regions.clips import Flow, Segment
from rppg.regions.picture import Fingertip, SceneBlocks
from rppg.traces import FINGERTIP

_REGIONS: dict[str, Callable[[], Region]] = {
    "patches": masks.Patches,
    "box": masks.box,
    "skin": masks.Skin,
    "landmarks": masks.landmarks,
    "cheeks": masks.cheeks,
    "flow": Flow,
    "segment": Segment,
    "blocks": Blocks,
}
_UNTRACKED: dict[str, Callable[[Box | None], Region]] = {"scene": SceneBlocks, FINGERTIP: Fingertip}

REGIONS = (*_REGIONS, *_UNTRACKED)
"""The names of the regions. There is also "weighted", which needs a `WeightMap`."""


def region_maker(name: str, roi: Box | None, weights: Floats | None) -> Callable[[], Region]:
    among([*REGIONS, "weighted"], name, "region")
    if name != "weighted":
        return partial(_UNTRACKED[name], roi) if name in _UNTRACKED else _REGIONS[name]
    if weights is None:
        raise InputError("The region 'weighted' needs a weight map. Give one with --weights.")
    return partial(masks.Weighted, weights)
