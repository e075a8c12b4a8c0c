from .detection import detect_events as detect_events
from .events import Events as Events
from .findings import KINDS as KINDS
from .thresholds import Thresholds as Thresholds
