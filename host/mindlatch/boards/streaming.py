"""A board's headset as a live source, to enrol from."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from mindlatch.boards.session import Session, open_session
from mindlatch.errors import DeviceError
from mindlatch.store import Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import messages

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from mindlatch.headsets.blocks import LiveSource
    from mindlatch.recordings import Recording

_BLOCK_S = 0.1
_LATE_LOSS_S = 1.25  # how far back a board may place a loss that only its clock shows


class _BoardSource:
    def __init__(self, session: Session) -> None:
        self._session = session

    def preview(self) -> "NDArray[np.float64]":
        """The microvolts that have arrived and are still held back, [channels, samples]."""
        return self._blocks.preview()

    def __iter__(self) -> Iterator["Recording"]:
        import numpy as np

        from mindlatch.headsets.blocks import BlockBuilder, headset_named

        connection, device = self._session.connection, self._session.device
        headset = headset_named(device.headset)
        hold_s = _LATE_LOSS_S if headset.link == "ble" else 0
        source = f"the headset on '{device.name}'"
        self._blocks = blocks = BlockBuilder(headset.kind, source=source, hold_s=hold_s)
        connection.ask(messages.CANCEL)  # drains what an earlier iteration left
        connection.send(messages.STREAM, round(headset.rate_hz))
        while True:
            kind, fields = connection.poll(_BLOCK_S) or (None, ())
            if kind == messages.HEARTBEAT:
                connection.send(messages.KEEP_ALIVE)
            elif kind == messages.SAMPLES:
                event, invalid, counts = fields
                if len(counts) % (4 * len(headset.channels)):
                    raise connection.unexpected()
                blocks.add(np.frombuffer(counts, "<i4"), event, invalid)
            yield blocks.take()


@contextmanager
def stream_from_device(
    device: str, *, port: str | None = None, store: Store | None = None
) -> Iterator["LiveSource"]:
    """Open a board's headset as a live source. Its samples cross the link encrypted.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        A context manager that gives the source, and stops the stream on leaving.

    Raises:
        InputError: The board is unknown.
        DeviceError: The board, its headset or the link failed.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        try:
            yield _BoardSource(session)
        finally:
            with suppress(DeviceError):
                session.connection.send(messages.CANCEL)
