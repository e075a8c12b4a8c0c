"""Readers and writers of recordings. Each format's library loads when a file needs it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
