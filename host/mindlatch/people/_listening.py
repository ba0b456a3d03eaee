"""Deciding whenever somebody asks, by a board's button or by putting a headset on, until stopped."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

from mindlatch._progress import Progress, quiet
from mindlatch.boards import listen_to_device
from mindlatch.codes._cues import Cue, CueKind, ShowCue
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets import LiveSource, Observer, open_headset
from mindlatch.headsets._worn import wait_until_worn
from mindlatch.people._lockout import counted, wait_seconds
from mindlatch.people._verifying import identify, verify
from mindlatch.recognition.verification import check_anyone, check_options
from mindlatch.store.store import Store, given_or_default
from mindlatch.verdict import NO_CONTACT, Identification, Outcome, Verdict
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS

RECONNECT_S = 2.0

_Answer = Verdict | Identification


class ListenEvent(StrEnum):
    """What `listen` tells of between its answers. Only a headset on this computer has the last two."""

    CONNECTED = "connected"
    DISCONNECTED = "disconnected"
    PUT_ON = "put_on"
    TAKEN_OFF = "taken_off"


class _Prompts:
    """Passes on events and cues. An outage is told once, and cues that were cut short get their end."""

    def __init__(self, on_event: Callable[[ListenEvent, str | None], None] | None, show: ShowCue | None):
        self._on_event, self._show = on_event, show
        self._link: tuple[ListenEvent, str | None] | None = None
        self.last_cue: Cue | None = None
        self.show_cue = show and self._show_cue

    def tell(self, event: ListenEvent, detail: str | None = None) -> None:
        if event in (ListenEvent.CONNECTED, ListenEvent.DISCONNECTED):
            if self._link == (event, detail):
                return
            self._link = event, detail
        if self._on_event:
            self._on_event(event, detail)

    def _show_cue(self, cue: Cue) -> None:
        assert self._show is not None
        self.last_cue = cue
        self._show(cue)

    def end_cues(self) -> None:
        if self.last_cue and self.last_cue.kind is not CueKind.END:
            self._show_cue(replace(self.last_cue, kind=CueKind.END, symbol=None))
        self.last_cue = None


@dataclass(frozen=True, kw_only=True)
class _Tries:
    """Tries on this computer. Nobody attends them, so they count towards a lockout even without a code."""

    person: str | None
    seconds: float
    engine: str
    channels: Sequence[str] | None
    observe: Observer | None
    prompts: _Prompts
    store: Store

    def candidates(self) -> list[str]:
        people = [self.person] if self.person is not None else list(self.store.people())
        check_anyone([self.store.template(person) for person in people])
        return people

    def contact_channels(self) -> Sequence[str] | None:
        first, *others = self.candidates()
        return self.channels or (None if others else self.store.template(first).channels)

    def run(self, headset: LiveSource) -> _Answer:
        people, store = self.candidates(), self.store
        # A lone person's match clears their count, which it would not do to the one that all share.
        person = people[0] if len(people) == 1 else None
        has_code = [store.code(each) is not None for each in people]
        attempt = partial(
            partial(identify, None) if person is None else partial(verify, person),
            headset,
            seconds=self.seconds,
            engine=self.engine,
            channels=self.channels,
            observe=self.observe,
            show_cue=self.prompts.show_cue,
            store=store,
        )

        def locked(wait: int) -> _Answer:
            store.log("identify" if person is None else "verify", person=person, outcome=Outcome.LOCKED)
            if person is None:
                return Identification(outcome=Outcome.LOCKED, wait_seconds=wait)
            return Verdict(person=person, outcome=Outcome.LOCKED, wait_seconds=wait)

        if not any(has_code):
            return counted(store, person, attempt, locked)
        if wait := wait_seconds(store, person):
            return locked(wait)
        answer = attempt()
        if self.prompts.last_cue or all(has_code):  # a try at a code counts itself
            return answer
        return counted(store, None, lambda: answer, locked)


def _wearings(kind: str, port: str | None, tries: _Tries, tick: Callable[[], None]) -> Generator[_Answer]:
    """One try for each time that the headset is put on, for as long as one connection lasts."""
    channels = tries.contact_channels()
    with open_headset(kind, port=port) as headset:
        while True:
            wait_until_worn(headset, True, channels, tick)
            tries.prompts.tell(ListenEvent.PUT_ON)
            yield (answer := tries.run(headset))
            if answer.reason != NO_CONTACT:
                wait_until_worn(headset, False, channels, tick)
            tries.prompts.tell(ListenEvent.TAKEN_OFF)


def listen(
    person: str | None = None,
    *,
    headset: str | None = None,
    device: str | None = None,
    port: str | None = None,
    seconds: float | None = None,
    engine: str | None = None,
    channels: Sequence[str] | None = None,
    on_event: Callable[[ListenEvent, str | None], None] | None = None,
    observe: Observer | None = None,
    show_cue: ShowCue | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Generator[Verdict | Identification, None, None]:
    """Answer each press of a board's button, or each time that a headset is put on. It never ends by itself.

    After a fault of the headset, the board or the link it tries to connect again every 2 s. Take each answer
    promptly: a board's verdict that has waited over 10 s is dropped.

    Args:
        person: With `headset`, the one person to verify. By default it may be anyone who is enrolled.
        headset: A kind of headset on this computer. Give this or `device`.
        device: The name of a paired board that has a button.
        port: Where the headset is, or the board if it has moved.
        seconds: With `headset`, the length of the probe; 10 by default.
        engine: With `headset`, what scores it; "numpy" by default.
        channels: With `headset`, its channels to use.
        on_event: Called with a `ListenEvent`, and with the cause if that is `DISCONNECTED`.
        observe: With `headset`, called with a `Gathering` as a probe fills.
        show_cue: Shows each cue of a blink code. With `headset`, a person who has one needs this.
        progress: Called at least every few seconds while it waits. It may raise to stop.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        An answer for each try, which is logged, and true only for a match. It is a `Verdict` where a headset
        has one person to verify, and otherwise an `Identification`. Five failures start a lockout.

    Raises:
        InputError: An argument is wrong, nobody is enrolled, or the board's runtime is too old to report.
        StoreError: The store cannot be used.
    """
    if (headset is None) == (device is None):
        raise InputError("Give either `headset` or `device` to listen to.")
    if device is not None and (person, seconds, engine, channels) != (None,) * 4:
        raise InputError(
            "A board's button tries everyone on it, with its own settings; "
            "leave out the person, `seconds`, `engine` and `channels`."
        )
    seconds, engine = DEFAULT_PROBE_SECONDS if seconds is None else seconds, engine or "numpy"
    check_options(seconds, engine)
    prompts = _Prompts(on_event, show_cue)

    def tick(*_: object) -> None:
        prompts.tell(ListenEvent.CONNECTED)
        progress("Listening", 0, 0)

    with given_or_default(store) as store:
        store.check_writable()
        connect: Callable[[], Generator[_Answer]]
        if device is not None:
            connect = partial(
                listen_to_device, device, port=port, progress=tick, show_cue=prompts.show_cue, store=store
            )
        else:
            tries = _Tries(
                person=person,
                seconds=seconds,
                engine=engine,
                channels=channels,
                observe=observe,
                prompts=prompts,
                store=store,
            )
            connect = partial(_wearings, str(headset), port, tries, tick)
        while True:
            try:
                with closing(connect()) as answers:
                    for answer in answers:
                        prompts.end_cues()
                        yield answer
            except DeviceError as fault:
                prompts.end_cues()
                prompts.tell(ListenEvent.DISCONNECTED, str(fault))
            progress("Connecting again", 0, 0)
            time.sleep(RECONNECT_S)
