"""What the pulse did: pauses, slow, fast and irregular rhythm, and early beats."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
