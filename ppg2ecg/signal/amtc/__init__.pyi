from .offline import track as track
from .online import OnlineTracker as OnlineTracker
from .steps import Presence as Presence, Traces as Traces, Walk as Walk
