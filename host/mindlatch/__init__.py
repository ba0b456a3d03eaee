"""Verify a person by their EEG on a low-cost headset.

    with mindlatch.Store() as store:
        mindlatch.enrol_in_store(store, "ada", "monday.edf")
    if mindlatch.verify("ada", "tuesday.edf"):
        ...

`__init__.pyi` lists the public names. Each is imported at its first use, so that commands start quickly.
"""

from importlib import import_module

import lazy_loader

from mindlatch import _moved

_moved.install()
_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return import_module(f"{__name__}.{name}") if name in _moved.MOVED else _public(name)
