from .linear import MEASURES as MEASURES
from .measures import measure_prv as measure_prv
from .result import Prv as Prv
