"""Asking a board for a verdict."""

import secrets
from collections.abc import Sequence
from contextlib import suppress

from mindlatch._names import checked_name
from mindlatch._progress import Progress, quiet
from mindlatch.boards._answers import Answer, Replies, identification_of, verdict_of
from mindlatch.boards._codes import check_has_code, cues_for, lacks_code
from mindlatch.boards.session import Session, claim_of, open_session
from mindlatch.codes._cues import ShowCue
from mindlatch.errors import DeviceError, InputError
from mindlatch.store import Push, Store
from mindlatch.store.store import given_or_default
from mindlatch.verdict import Identification, Verdict
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.catalog import HEADSETS
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS, SHORTEST_PROBE_SECONDS


def whole_seconds(seconds: float) -> int:
    shortest, longest = SHORTEST_PROBE_SECONDS, LONGEST_PROBE_SECONDS
    if not shortest <= seconds <= longest or seconds != int(seconds):
        raise InputError(
            f"`seconds` is {seconds:g}, and a board counts whole seconds; "
            f"choose a whole number from {shortest} to {longest}."
        )
    return int(seconds)


def pushed_template(store: Store, device: str, person: str) -> Push:
    person = checked_name(person, of="person")
    for pushed in store.pushes(device, person):
        check_has_code(store, pushed)
        return pushed
    if person not in store.people():
        raise InputError(
            f"There is no person '{person}'; see `mindlatch list`, or add one with `mindlatch enrol`."
        )
    raise InputError(
        f"The template of '{person}' is not on the board '{device}'; send it with `mindlatch push`."
    )


def challenge(
    session: Session,
    kind: int,
    seconds: int,
    pushes: Sequence[Push],
    progress: Progress,
    show_cue: ShowCue | None,
) -> Answer:
    """Start a try among `pushes` under a fresh challenge, and wait for the verdict on it."""
    connection, nonce = session.connection, secrets.token_bytes(16)
    claim = () if kind == messages.IDENTIFY else claim_of(pushes[0])
    headset = HEADSETS.get(session.device.headset)

    def on_frames(frames: int) -> None:
        if headset:
            progress("Listening", min(frames / headset.rate_hz, seconds), seconds)

    show_cue = cues_for(session, pushes, show_cue)
    if show_cue:
        connection.send(messages.SHOW_CUES)
    replies = Replies(connection, (nonce, *claim), show_cue, on_frames)
    try:
        connection.send(kind, nonce, seconds, *claim)
        while not (answer := replies.take(connection.receive())):
            pass
    except BaseException:
        with suppress(DeviceError):  # nobody is waiting for a match any more, so no pin may pulse for one
            connection.send(messages.CANCEL)
        raise
    if session.is_older and kind != messages.WATCH:
        with suppress(DeviceError):  # it clears its count only after sending a match; now its power may go
            connection.ask(messages.CANCEL)
    return answer


def verify_on_device(
    person: str,
    *,
    device: str,
    port: str | None = None,
    seconds: float = 10,
    progress: Progress = quiet,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Verdict:
    """Have a board decide whether its wearer is one person. No sample leaves the board.

    Args:
        person: Someone whose template was pushed to the board.
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        seconds: The length of the probe, a whole number from 5 to 60.
        progress: Called with a step's name, the seconds acquired and the seconds wanted.
        show_cue: Shows each cue of a blink code. A person who has one needs it.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The verdict, which is logged. With a blink code, a mismatch has no score.

    Raises:
        InputError: An argument is wrong, the template is not on the board, or its code cannot be asked for.
        DeviceError: The board, its headset or the link failed, or a reply failed authentication.
        StoreError: The store cannot be used.
    """
    seconds = whole_seconds(seconds)
    with given_or_default(store) as store:
        record = store.device(device)
        pushed = pushed_template(store, record.name, person)
        store.check_writable()
        with open_session(store, record, port) as session:
            answer = challenge(session, messages.VERIFY, seconds, [pushed], progress, show_cue)
        store.log("verify", person=pushed.person, device=record.name, outcome=answer.outcome)
    return verdict_of(answer, pushed, seconds)


def identify_on_device(
    *,
    device: str,
    port: str | None = None,
    seconds: float = 10,
    progress: Progress = quiet,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Identification:
    """Have a board find its wearer among those it holds who are not locked out. This is one try.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        seconds: The length of the probe, a whole number from 5 to 60.
        progress: Called with a step's name, the seconds acquired and the seconds wanted.
        show_cue: Shows each cue of a blink code, which is asked for if nobody without one matches.
            Without this, only those who have no code are tried.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The identification, which is logged. A person with a code is a candidate only if they match.

    Raises:
        InputError: An argument is wrong, or the board holds nobody who can be tried.
        DeviceError: The board, its headset or the link failed, or a reply failed authentication.
        StoreError: The store cannot be used.
    """
    seconds = whole_seconds(seconds)
    with given_or_default(store) as store:
        record = store.device(device)
        pushes = store.pushes(record.name)
        if not pushes:
            raise InputError(
                f"Nobody's template is on the board '{record.name}'; send one with `mindlatch push`."
            )
        if all(lacks_code(store, pushed) for pushed in pushes):
            check_has_code(store, pushes[0])
        store.check_writable()
        with open_session(store, record, port) as session:
            answer = challenge(session, messages.IDENTIFY, seconds, pushes, progress, show_cue)
        return logged_identification(store, record.name, answer)


def logged_identification(store: Store, device: str, answer: Answer) -> Identification:
    trusted = [pushed for pushed in store.pushes(device) if not lacks_code(store, pushed)]
    identification = identification_of(answer, trusted)
    store.log("identify", person=identification.person, device=device, outcome=identification.outcome)
    return identification
