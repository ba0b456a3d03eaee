"""`mindlatch enrol`."""

from typing import Annotated

import typer

from mindlatch._limits import LONGEST_SECONDS, SHORTEST_ENROLMENT_SECONDS
from mindlatch.cli import options
from mindlatch.cli.expectations import report_expectations
from mindlatch.cli.output import note
from mindlatch.cli.signal_source import SignalSource


def enrol(
    person: options.Person,
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Recordings of one session. Without any, give --headset or --device."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="A trained model. By default the person's last one, or none at all.",
        ),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the person's earlier sessions.")] = False,
    seconds: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=SHORTEST_ENROLMENT_SECONDS,
            max=LONGEST_SECONDS,
            help="Usable seconds to record when live.",
        ),
    ] = 60,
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
    but the threshold is not calibrated.

    \b
    Examples:
      mindlatch enrol ada monday.edf --model mw
      mindlatch enrol ada --headset mindwave --port /dev/rfcomm0
    """
    source = SignalSource(
        files=files or (),
        headset=headset,
        device=device,
        port=port,
        channels=channels,
        rate=rate,
        units=units,
    )
    from mindlatch.people._enrolling import enrol_in_store, enrolment_basis
    from mindlatch.store import Store

    with Store() as store:
        # What is wrong with the name or the model is said before the person sits through a recording.
        _, fitted, previous = enrolment_basis(store, person, model=model, replace=replace)
        basis = fitted or previous
        recordings = source.session(seconds, basis.channels if basis else None)
        template = enrol_in_store(store, person, recordings, model=model, replace=replace)
        outdated = [push.device for push in store.pushes(person=person)]
    sessions = len(template.sessions)
    report_expectations(
        f"Enrolled '{template.person}': {template.usable_seconds:.0f} s of usable signal "
        f"in {sessions} session{'s' * (sessions > 1)}.",
        {"person": template.person, "sessions": sessions, "usable_seconds": template.usable_seconds},
        template.calibration,
        as_json=as_json,
    )
    for name in outdated:
        note(f"Warning: '{name}' still holds the earlier template; update it with `mindlatch push`.")
