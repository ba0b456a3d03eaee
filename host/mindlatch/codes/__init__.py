"""The blink code on the host: what is kept of one, its cues, and reading an entry from a live headset.

Each name is imported at its first use, so that talking to a board needs no numpy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
