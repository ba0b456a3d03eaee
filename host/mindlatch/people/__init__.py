"""Calls on enrolled people by name. They read the store, and write to its log.

Each is imported at its first use, so that commands start quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
