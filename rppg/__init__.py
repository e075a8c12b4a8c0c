"""From video of a face or a fingertip to pulse. For research, not for diagnosis.

pulse = rppg.extract("face.mp4")
pulse.rate_bpm, pulse.reliable, pulse.ppg, pulse.beats, pulse.prv
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
