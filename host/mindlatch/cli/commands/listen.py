"""`mindlatch listen`."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from mindlatch.cli import completion, options
from mindlatch.cli.cues import CuesFile, showing_cues
from mindlatch.cli.flags import with_flags
from mindlatch.cli.hooks import run_hook
from mindlatch.cli.output import say_json
from mindlatch.cli.signal_source import recalled
from mindlatch.cli.stopping import first_stop_interrupts
from mindlatch.cli.verdicts import json_fields
from mindlatch.verdict import Outcome

if TYPE_CHECKING:
    from mindlatch.headsets import Observer
    from mindlatch.people import ListenEvent


def _say_event(event: str, fields: dict[str, object]) -> None:
    say_json({"event": event, "time": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"), **fields})


def listen(
    person: Annotated[
        str | None,
        typer.Argument(
            help="With --headset, the one person to verify; else anyone.",
            show_default=False,
            autocompletion=completion.people,
        ),
    ] = None,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    on_match: options.OnMatch = None,
    on_no_match: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="A shell command to run on no match.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="The length of the probe; 10 by default.")
    ] = None,
    engine: options.HostEngine = None,
    channels: options.Channels = None,
    cues: CuesFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a final error as a JSON line too.")] = False,
) -> None:
    """Decide at each press of a board's button, or whenever a headset is put on.

    Prints JSON lines, and connects again after an unplug. It runs until stopped, and exits with 130.

    \b
    Examples:
      mindlatch listen --device door --on-match ./open-the-door
      mindlatch listen ada --headset mindwave --port /dev/rfcomm0
    """
    from mindlatch import people
    from mindlatch.cli.live import probe_guidance

    headset, port, device = recalled(person, (), headset, port, device)
    hooks = {Outcome.MATCH: ("--on-match", on_match), Outcome.NO_MATCH: ("--on-no-match", on_no_match)}
    observers: list[Observer] = []  # that of the try in hand

    def on_event(event: "ListenEvent", detail: str | None) -> None:
        guidance.close()
        _say_event(event, {"detail": with_flags(detail)} if detail else {})
        if event is people.ListenEvent.PUT_ON:
            observers[:] = [guidance.enter_context(probe_guidance(seconds or 10))]

    with (
        first_stop_interrupts(),
        ExitStack() as guidance,
        showing_cues(cues, first=guidance.close) as show_cue,
        closing(
            people.listen(
                person,
                headset=headset,
                device=device,
                port=port,
                seconds=seconds,
                engine=engine,
                channels=options.split_channels(channels),
                on_event=on_event,
                observe=lambda state: observers[0](state),
                show_cue=show_cue,
            )
        ) as answers,
    ):
        for answer in answers:
            guidance.close()
            _say_event("verdict", json_fields(answer))
            flag, command = hooks.get(answer.outcome, ("", None))
            if command:
                # Whoever failed is unknown, even if there was one person to try.
                who = answer.person if answer else None
                run_hook(flag, command, wait=False, person=who, outcome=answer.outcome)
