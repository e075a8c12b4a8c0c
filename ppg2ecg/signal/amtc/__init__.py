"""Adaptive multi-trace carving (Zhu, ch. 4): the frequency traces in any spectrogram."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
