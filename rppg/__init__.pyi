from .evaluation.analysis import Analysis as Analysis, analyse as analyse
from .evaluation.comparison import compare as compare
from .evaluation.reference import read_reference as read_reference
from .evaluation.scoring import Score as Score, score as score
from .frames.source import Frame as Frame, FrameSource as FrameSource
from .methods.table import METHODS as METHODS
from .pipeline import extract as extract, trace as trace
from .pulse import Pulse as Pulse
from .regions.table import REGIONS as REGIONS
from .simulation import (
    Scene as Scene,
    simulate_fingertip as simulate_fingertip,
    simulate_frames as simulate_frames,
    simulate_video as simulate_video,
)
from .traces import ColorTraces as ColorTraces
from .weight_map import WeightMap as WeightMap
