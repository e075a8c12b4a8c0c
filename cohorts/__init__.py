"""Studies over cohorts: from a folder of recordings to the tables and figures of a paper."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
