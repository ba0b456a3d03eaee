"""`mindlatch enrol`."""

import dataclasses
import sys
from contextlib import suppress
from typing import Annotated

import typer

from mindlatch._limits import ENROLMENT_SECONDS, LONGEST_SECONDS, SHORTEST_ENROLMENT_SECONDS
from mindlatch._names import check_not_a_file, quoted
from mindlatch.cli import options
from mindlatch.cli.expectations import report_template
from mindlatch.cli.flags import with_flags
from mindlatch.cli.output import ask, is_watched, note, say
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.cli.verdicts import describe
from mindlatch.errors import MindlatchError
from mindlatch.verdict import Outcome

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch import Likeness, Template
    from mindlatch.headsets import LiveSource

_SCRIPTED_SECONDS = 60
_TRIAL_SECONDS = 10


def _confirm(_: "Likeness") -> bool:
    if (ask("Add it all the same? [Y/n]") or "").lower().startswith("n"):
        say("Nothing was added.")
        raise typer.Exit(Outcome.NO_MATCH.exit_code)
    return True


def _try_once(template: "Template", live: "LiveSource", channels: list[str] | None) -> None:
    """The enrolment is saved, so nothing here may fail the command. It takes no code, and is not logged."""
    from mindlatch import people
    from mindlatch.cli.live import probe_guidance

    note("Now one trial. Keep the headset on.")
    try:
        with suppress(KeyboardInterrupt):
            with probe_guidance(_TRIAL_SECONDS) as observe:
                eeg_alone = dataclasses.replace(template, code=None)
                verdict = people.verify(eeg_alone, live, channels=channels, observe=observe)
            say(f"Trial: {describe(verdict)} Another day will be harder than this same sitting.")
    except MindlatchError as error:
        say(f"Trial: not finished. {with_flags(str(error))}")


def enrol(
    person: options.Person,
    files: options.SessionFiles = None,
    model: options.ModelName = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the person's earlier sessions.")] = False,
    seconds: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=SHORTEST_ENROLMENT_SECONDS,
            max=LONGEST_SECONDS,
            help=f"Usable seconds when live: {ENROLMENT_SECONDS} on a terminal, else {_SCRIPTED_SECONDS}.",
        ),
    ] = None,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    as_json: options.Json = False,
) -> None:
    """Enrol a person, from files or live.

    Enrolling again adds a session, and one from another day helps most. With no model it still works,
    but the threshold is not calibrated. A live headset and its port are remembered.

    \b
    Examples:
      mindlatch enrol ada --headset mindwave --port /dev/rfcomm0
      mindlatch enrol ada monday.edf --model mw
    """
    headset, port, device = recalled(person, files, headset, port, device)
    if not (files or headset or device):
        check_not_a_file(person, of="person")
    source = SignalSource(
        files=files or (),
        headset=headset,
        device=device,
        port=port,
        channels=channels,
        rate=rate,
        units=units,
    )
    from mindlatch import people
    from mindlatch.store import Store

    coached = is_watched(as_json)
    confirm = _confirm if coached and sys.stdin and sys.stdin.isatty() else None
    seconds = seconds or (ENROLMENT_SECONDS if coached else _SCRIPTED_SECONDS)
    with Store() as store:
        needed = people.prepare_enrolment(person, model=model, replace=replace, store=store)
        with source.session(seconds, needed, trace=coached) as (recordings, live):
            template = people.enrol_in_store(
                store, person, recordings, model=model, replace=replace, confirm=confirm
            )
            source.remember(person)
            count = len(template.sessions)
            headline = (
                f"Enrolled '{template.person}': {template.usable_seconds:.0f} s of usable signal "
                f"in {count} session{'s' * (count > 1)}."
            )
            report_template(store, headline, template, as_json=as_json)
            if coached and live is not None:
                _try_once(template, live, source.live_channels())
                name = quoted(template.person)
                say(
                    f"Tomorrow, try `mindlatch verify {name}`, and add "
                    f"that day with `mindlatch enrol {name}`."
                )
