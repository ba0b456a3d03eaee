"""What the shell offers at a Tab. A fault offers nothing, since a message would garble the line."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from mindlatch.errors import MindlatchError

if TYPE_CHECKING:
    from mindlatch.store import Store


def _stored(names: "Callable[[Store], Iterable[str]]") -> list[str]:
    from mindlatch.store import Store

    try:
        with Store() as store:
            return list(names(store))
    except MindlatchError:
        return []


def people() -> list[str]:
    return _stored(lambda store: store.people())


def models() -> list[str]:
    return _stored(lambda store: store.models())


def devices() -> list[str]:
    return _stored(lambda store: (device.name for device in store.devices()))


def headsets() -> list[str]:
    from mindlatch_protocol.headsets.catalog import HEADSETS

    return list(HEADSETS)


def guests() -> list[str]:
    return _stored(lambda store: (guest.name for guest in store.guests()))
