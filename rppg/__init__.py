"""From face video to pulse. For research, not for diagnosis.

pulse = rppg.extract("face.mp4")
pulse.rate_bpm, pulse.reliable, pulse.ppg, pulse.beats, pulse.prv
"""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from rppg.evaluation.comparison import compare
    from rppg.evaluation.reference import read_reference
    from rppg.evaluation.scoring import score
    from rppg.frames.source import Frame, FrameSource
    from rppg.methods.table import METHODS
    from rppg.pipeline import extract, trace
    from rppg.pulse import Pulse
    from rppg.regions.table import REGIONS
    from rppg.simulation import Scene, simulate_frames, simulate_video
    from rppg.traces import ColorTraces
    from rppg.weight_map import WeightMap

__all__ = [
    "METHODS",
    "REGIONS",
    "ColorTraces",
    "Frame",
    "FrameSource",
    "Pulse",
    "Scene",
    "WeightMap",
    "compare",
    "extract",
    "read_reference",
    "score",
    "simulate_frames",
    "simulate_video",
    "trace",
]

__getattr__ = exports(
    __name__,
    {
        "METHODS": "rppg.methods.table",
        "REGIONS": "rppg.regions.table",
        "ColorTraces": "rppg.traces",
        "Frame": "rppg.frames.source",
        "FrameSource": "rppg.frames.source",
        "Pulse": "rppg.pulse",
        "Scene": "rppg.simulation",
        "WeightMap": "rppg.weight_map",
        "compare": "rppg.evaluation.comparison",
        "extract": "rppg.pipeline",
        "read_reference": "rppg.evaluation.reference",
        "score": "rppg.evaluation.scoring",
        "simulate_frames": "rppg.simulation",
        "simulate_video": "rppg.simulation",
        "trace": "rppg.pipeline",
    },
)
