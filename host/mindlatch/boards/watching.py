"""A watch on a board. Its reports are believed only while they are shown to be fresh."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from mindlatch._progress import Progress, quiet
from mindlatch.boards._answers import verdict_of
from mindlatch.boards.connection import Connection
from mindlatch.boards.pushing import send_chunks
from mindlatch.boards.session import Session, open_session
from mindlatch.boards.verifying import challenge, pushed_template, whole_seconds
from mindlatch.codes._cues import ShowCue
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.store import Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import messages

if TYPE_CHECKING:
    from mindlatch.recognition.template import Template
    from mindlatch.watching.plan import Plan
    from mindlatch.watching.presence import Reports

_LARGEST_PART_BYTES = 0xFFFF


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


def _send_plan(session: Session, plan: "Plan", template: "Template | None", progress: Progress) -> None:
    tables = _measuring_tables(plan, session.device.headset, template)
    if len(plan.projection) > _LARGEST_PART_BYTES:
        raise InputError("This template is too large for a board to watch with; enrol with fewer channels.")
    session.connection.ask(messages.PLAN, len(tables), len(plan.projection), plan.limit_q8)
    send_chunks(session.connection, tables + plan.projection, "Preparing the board", progress)


def _reports(connection: Connection) -> "Reports":
    """Each report counts the keep-alives that the board has heard, so one that was held back shows."""
    from mindlatch.watching.presence import STATES, presence_of

    unanswered: deque[float] = deque()  # when each was sent
    answered, state = 0, 0
    while state != messages.GONE:
        kind, fields = connection.receive()
        if kind == messages.HEARTBEAT:
            continue
        if kind != messages.PRESENCE:
            raise connection.unexpected()
        state, reason, tenths, heard = fields
        if (state and state not in STATES) or not 0 <= heard - answered <= len(unanswered):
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
        if state != messages.GONE:
            connection.send(messages.KEEP_ALIVE)
            unanswered.append(connection.clock())
        if state:
            yield presence_of(state, reason, tenths / 10)


def _watch(
    person: str | None,
    device: str,
    port: str | None,
    channels: Sequence[str] | None,
    seconds: int | None,
    strictness: str,
    progress: Progress,
    show_cue: ShowCue | None,
    store: Store | None,
) -> "Reports":
    """`seconds` is None for a watch from now."""
    from mindlatch.headsets.blocks import headset_named
    from mindlatch.store._watches import template_if_enrolled
    from mindlatch.watching.plan import make_plan
    from mindlatch.watching.presence import opening

    with given_or_default(store) as store:
        record = store.device(device)
        pushed = pushed_template(store, record.name, person) if person and seconds else None
        template = None if channels else template_if_enrolled(store, person)
        with open_session(store, record, port) as session:
            connection = session.connection
            channels = channels or headset_named(session.device.headset).channels
            plan = make_plan(template, channels, from_now=not seconds, strictness=strictness)
            try:
                _send_plan(session, plan, template, progress)
                reports = _reports(connection)
                if pushed and seconds:
                    answer = challenge(session, messages.WATCH, seconds, [pushed], progress, show_cue)
                    store.log("verify", person=pushed.person, device=record.name, outcome=answer.outcome)
                    verdict = verdict_of(answer, pushed, seconds)
                    if not verdict:
                        yield opening(verdict, 0 if verdict.score is None else seconds)
                        return
                    yield replace(next(reports), verdict=verdict)
                else:
                    connection.send(messages.WATCH_FROM_NOW)
                yield from reports
            finally:
                with suppress(DeviceError):
                    connection.send(messages.CANCEL)


def watch_on_device(
    person: str | None,
    *,
    device: str,
    port: str | None = None,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = 10,
    channels: Sequence[str] | None = None,
    progress: Progress = quiet,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> "Reports":
    """Have a board verify `person` and then follow the wearer, as `mindlatch.watching.watch` does here.

    No sample leaves the board. `channels` go with `from_now` alone. Keep taking the reports: the board
    stops 20 s after the last was taken. A fault of board or link is reported as `gone`, then raised.
    """
    from mindlatch.store._watches import logged
    from mindlatch.watching.plan import check_start
    from mindlatch.watching.presence import paced

    check_start(person is not None, from_now, strictness)
    if channels and not from_now:
        raise InputError("`channels` does not go with `device`, where the template decides; leave it out.")
    probe_seconds = None if from_now else whole_seconds(seconds)
    reports = _watch(person, device, port, channels, probe_seconds, strictness, progress, show_cue, store)
    return logged(paced(reports), store, person, device)
