"""Hearing the verdicts that a board's button starts."""

import logging
import secrets
from collections.abc import Generator

from mindlatch._progress import Progress, quiet
from mindlatch.boards._answers import Replies
from mindlatch.boards.connection import Connection
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.boards.session import open_session
from mindlatch.boards.verifying import logged_identification
from mindlatch.codes._cues import ShowCue
from mindlatch.errors import InputError
from mindlatch.store import Store
from mindlatch.store.store import given_or_default
from mindlatch.verdict import Identification, Outcome
from mindlatch_protocol import messages

_RENEW_EVERY_S = 1.0
_FAULT = "fault"

_log = logging.getLogger(__name__)


class _Lease:
    """Repeats `LISTEN`, one at a time. Messages come in order, so each answer dates those after it."""

    def __init__(self, connection: Connection) -> None:
        self.challenge = secrets.token_bytes(16)
        self._connection = connection
        self._answered_at = self._asked_at = connection.clock()  # both are times of asking
        self._waiting = False
        connection.ask(messages.LISTEN, self.challenge)

    def renew(self) -> None:
        if not self._waiting and self._connection.clock() >= self._asked_at + _RENEW_EVERY_S:
            self._asked_at, self._waiting = self._connection.clock(), True
            self._connection.send(messages.LISTEN, self.challenge)

    def answered(self) -> None:
        self._answered_at, self._waiting = self._asked_at, False

    @property
    def is_fresh(self) -> bool:
        """Whether the latest message is known to have been sent within the link's time-out."""
        return self._connection.clock() - self._answered_at <= self._connection.timeout_s + _RENEW_EVERY_S


def listen_to_device(
    device: str,
    *,
    port: str | None = None,
    progress: Progress = quiet,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Generator[Identification, None, None]:
    """Report each try that a board's button starts, for as long as one connection lasts.

    Keep taking the reports: one that has waited longer than the link's time-out is dropped with a warning.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        progress: Called once the board is reporting, and then about each second. It may raise to stop.
        show_cue: Shows each cue of a blink code, in step with the board's LED.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        One identification for each press, which is logged. A fault of the board or its headset during a try
        is a retry with the reason "fault".

    Raises:
        InputError: The board is unknown, or its runtime is too old to report.
        DeviceError: The link failed, a reply failed authentication, or another computer is listening.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        connection, name = session.connection, session.device.name
        if session.is_older:
            raise InputError(
                f"The runtime on the board '{name}' cannot report its button; "
                "upgrade it with `mindlatch flash`."
            )
        lease = _Lease(connection)
        progress("Waiting for the button", 0, 0)
        replies = Replies(connection, (lease.challenge,), show_cue)
        while True:
            lease.renew()
            try:
                message = connection.poll(_RENEW_EVERY_S)
            except BoardRefusal as refusal:
                if refusal.why == messages.BUSY:
                    raise
                store.log("identify", device=name, outcome=Outcome.RETRY)
                yield Identification(outcome=Outcome.RETRY, reason=_FAULT, detail=str(refusal))
            else:
                if message and message[0] == messages.DONE:
                    lease.answered()
                    progress("Waiting for the button", 0, 0)
                if not (answer := message and replies.take(message)):
                    continue
                if lease.is_fresh:
                    yield logged_identification(store, name, answer)
                else:
                    _log.warning(f"A verdict of the board '{name}' came too late to be trusted.")
            replies = Replies(connection, (lease.challenge,), show_cue)
