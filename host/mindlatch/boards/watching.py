"""A watch on a board. Its reports are believed only while they are shown to be fresh."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mindlatch._progress import Progress, quiet
from mindlatch.boards._answers import verdict_of
from mindlatch.boards._codes import check_has_code, cues_for
from mindlatch.boards.connection import Connection
from mindlatch.boards.pushing import send_chunks
from mindlatch.boards.session import Session, code_key_of, open_session
from mindlatch.boards.verifying import challenge, pushed_template, whole_seconds
from mindlatch.codes._cues import ShowCue
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.store import Push, Store
from mindlatch.store.store import given_or_default
from mindlatch.verdict import Outcome
from mindlatch_protocol import messages

if TYPE_CHECKING:
    from mindlatch.recognition.template import Template
    from mindlatch.watching._options import Options
    from mindlatch.watching.plan import Plan
    from mindlatch.watching.presence import Reports

_TUNE_BYTES = 180  # no more than a chunk


def _measuring_tables(plan: "Plan", kind: str, template: "Template | None") -> bytes:
    """A board takes only the rows of these tables, so their scorer is the least that the format allows."""
    import numpy as np

    from mindlatch.engines import refusals_as_input_errors
    from mindlatch.recognition.exporting import headset_as_enrolled
    from mindlatch.recordings.channels import choose_rows
    from mindlatch_export.graph import Graph
    from mindlatch_export.stages import Mean, Project
    from mindlatch_export.tables import BoardLimits, lower_tables

    headset = headset_as_enrolled(kind, template)
    indices = choose_rows(f"A {kind}", headset.channels, plan.extractor.montage.inputs, headset=kind)
    steps = Mean(), Project(centre=np.zeros(plan.features), matrix=np.eye(plan.features, 1))
    graph = Graph(
        extractor=plan.extractor, rate_hz=headset.rate_hz, steps=steps, thresholds={10: 0}, calibrated=False
    )
    with refusals_as_input_errors():
        return lower_tables(graph, headset=headset, places=indices, limits=BoardLimits(ram_bytes=2**20)).data


def _states(connection: Connection, last: int) -> Iterator[tuple[int, int, float]]:
    """The state, reason and seconds of each report, until the state is `last`.

    Each report counts the keep-alives that the board has heard, so one that was held back shows.
    """
    expected = (0, last) if last == messages.WORN else range(last + 1)
    unanswered: deque[float] = deque()  # when each was sent
    answered, state = 0, 0
    while state != last:
        kind, fields = connection.receive()
        if kind == messages.HEARTBEAT:
            continue
        if kind != messages.PRESENCE:
            raise connection.unexpected()
        state, reason, tenths, heard = fields
        if state not in expected or not 0 <= heard - answered <= len(unanswered):
            raise connection.unexpected()
        for _ in range(heard - answered):
            unanswered.popleft()
        answered = heard
        waited_s = connection.clock() - unanswered[0] if unanswered else -math.inf
        if waited_s > connection.timeout_s:
            raise AuthenticationError(
                f"The reports of the board {connection.device} are over {connection.timeout_s:g} s late, "
                "so they are not trusted. Check what is on the link."
            )
        if state != last:
            connection.send(messages.KEEP_ALIVE)
            unanswered.append(connection.clock())
        yield state, reason, tenths / 10


@dataclass(kw_only=True)
class _BoardWatcher:
    """Implements `Watcher`. Each call is a request of its own, and the board's count of seconds restarts."""

    session: Session
    store: Store
    template: "Template | None"
    pushed: Push | None
    channels: Sequence[str]
    options: "Options"
    probe_seconds: int
    progress: Progress
    show_cue: ShowCue | None
    seconds: float = 0

    def from_now(self) -> "Reports":
        self._send_plan(from_now=True)
        self.session.connection.send(messages.WATCH_FROM_NOW)
        yield from self._follow()

    def verified(self, patient: bool) -> "Reports":
        from mindlatch.watching.presence import opening

        pushed, seconds = self.pushed, self.probe_seconds
        assert pushed is not None
        check_has_code(self.store, pushed)  # a watch may outlive a code, or the person
        self._send_plan(from_now=False, patient=patient)
        answer = challenge(self.session, messages.WATCH, seconds, [pushed], self.progress, self.show_cue)
        if verdict := verdict_of(answer, pushed, seconds):
            reports = self._follow()
            yield replace(next(reports), verdict=verdict)
            yield from reports
        else:
            self.seconds += seconds if answer.outcome is Outcome.NO_MATCH else 0
            yield opening(verdict, self.seconds)

    def await_wearing(self, still_worn: bool) -> bool:
        self._send_plan(from_now=True)
        self.session.connection.send(messages.AWAIT_WEARING, still_worn)
        self.seconds += max(seconds for _, _, seconds in _states(self.session.connection, messages.WORN))
        return True

    def _send_plan(self, *, from_now: bool, patient: bool = True) -> None:
        from mindlatch.watching.plan import make_plan

        session, options = self.session, self.options
        tuned = not session.is_older
        plan = make_plan(
            self.template, self.channels, from_now=from_now, strictness=options.strictness, tuned=tuned
        )
        tables = _measuring_tables(plan, session.device.headset, self.template)
        session.connection.ask(messages.PLAN, len(tables), len(plan.projection), plan.limit_q8)
        send_chunks(session.connection, tables + plan.projection, "Preparing the board", self.progress)
        for at in range(0, len(plan.columns), _TUNE_BYTES):
            columns = plan.columns[at : at + _TUNE_BYTES]
            session.connection.ask(messages.TUNE, options.grace_ms, patient, columns)

    def _follow(self) -> "Reports":
        from mindlatch.watching.presence import presence_of

        earlier_s = self.seconds
        for state, reason, seconds in _states(self.session.connection, messages.GONE):
            self.seconds = earlier_s + seconds
            if state:
                yield presence_of(state, reason, self.seconds)


def _check_runtime(session: Session, options: "Options") -> None:
    if session.is_older and (options.grace_ms or options.again):
        raise InputError(
            f"The runtime on the board '{session.device.name}' is too old for "
            f"`{'again=True' if options.again else 'grace'}`; upgrade it with `mindlatch flash`."
        )


def watch_on_device(
    person: str | None,
    *,
    device: str,
    port: str | None = None,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = 10,
    channels: Sequence[str] | None = None,
    confirm: bool = False,
    grace: float = 0,
    again: bool = False,
    progress: Progress = quiet,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> "Reports":
    """Have a board verify the wearer and then follow them. No sample leaves the board.

    Args:
        person: Someone whose template was pushed to the board. With `from_now` it may be anyone, or None.
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        from_now: Verify nobody, and take the first 30 s as the reference.
        strictness: "relaxed", "normal" or "strict".
        seconds: The length of the opening probe, a whole number from 5 to 60.
        channels: The channels to follow, with `from_now` alone. By default the template's, or else all.
        confirm: Ask for the person's blink code, in a counted try, in place of ending in a mismatch.
        grace: For how many seconds, up to 60, contact may be lost if the signal after it still fits.
        again: After `gone`, wait for the next wearing and verify afresh.
        progress: Called with a step's name, how much of it is done, and its size.
        show_cue: Shows each cue of a code. To verify a person who has one takes this.
        store: By default the one in `MINDLATCH_HOME`. The watch is logged there.

    Returns:
        A generator of a `Presence` at each change, and of heartbeats between them. Keep taking them: the
        board stops 20 s after the last was taken.

    Raises:
        InputError: An argument is wrong, the template is not on the board, its code cannot be asked for, or
            the board's runtime is too old for an option.
        DeviceError: The board, its headset or the link failed. Like any other fault, this is first
            reported as `gone`.
        StoreError: The store cannot be used.
    """
    from mindlatch.headsets.blocks import headset_named
    from mindlatch.store._watches import logged, template_if_enrolled
    from mindlatch.watching._course import run_course
    from mindlatch.watching._options import Options
    from mindlatch.watching.presence import ending_in_gone, paced

    options = Options(
        has_person=person is not None,
        from_now=from_now,
        strictness=strictness,
        confirm=confirm,
        grace=grace,
        again=again,
    )
    if channels and options.verifies:
        raise InputError("`channels` does not go with `device`, where the template decides; leave it out.")
    probe_seconds = whole_seconds(seconds) if options.verifies else 0

    def reports() -> "Reports":
        with given_or_default(store) as opened:
            record = opened.device(device)
            pushed = pushed_template(opened, record.name, person) if person and options.verifies else None
            template = None if channels else template_if_enrolled(opened, person)
            confirms = pushed is not None and options.can_confirm(pushed.person, bool(code_key_of(pushed)))
            if not from_now:
                opened.check_writable()
            with open_session(opened, record, port) as session:
                _check_runtime(session, options)
                cues_for(session, [pushed] if pushed else [], show_cue)  # refuses now, not hours later
                watcher = _BoardWatcher(
                    session=session,
                    store=opened,
                    template=template,
                    pushed=pushed,
                    channels=channels or headset_named(session.device.headset).channels,
                    options=options,
                    probe_seconds=probe_seconds,
                    progress=progress,
                    show_cue=show_cue,
                )
                try:
                    yield from run_course(watcher, from_now=from_now, confirm=confirms, again=again)
                finally:
                    with suppress(DeviceError):
                        session.connection.send(messages.CANCEL)

    return ending_in_gone(logged(paced(reports()), store, person, device))
