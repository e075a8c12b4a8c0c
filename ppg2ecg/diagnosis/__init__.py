"""Classifiers of 30-cycle pieces of a pulse. For research, not for diagnosis."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
