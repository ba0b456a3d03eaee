"""`mindlatch calibrate` and `mindlatch guests`."""

from dataclasses import asdict
from typing import Annotated

import typer

from mindlatch._limits import GUEST_SECONDS, LEAST_GUESTS, LONGEST_SECONDS, SHORTEST_ENROLMENT_SECONDS
from mindlatch.cli import completion, options
from mindlatch.cli.expectations import report_template
from mindlatch.cli.flags import with_flags
from mindlatch.cli.output import ask, is_watched, note, progress_bar, say, say_json, say_table
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.errors import InputError, SignalError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch.store import Guest, Store

app = typer.Typer(help="Other people, on whom a threshold is measured.", no_args_is_help=True)

_Seconds = Annotated[
    int,
    typer.Option(
        metavar="N",
        min=SHORTEST_ENROLMENT_SECONDS,
        max=LONGEST_SECONDS,
        help="Usable seconds of a live guest.",
    ),
]


def _add(
    store: "Store", person: str, name: str | None, source: SignalSource, seconds: int, as_json: bool
) -> "Guest":
    from mindlatch import people

    needed = people.prepare_guest(person, name=name, store=store)
    with source.session(seconds, needed, trace=is_watched(as_json)) as (recordings, _):
        return people.add_guest(person, recordings, name=name, store=store)


def _invite(
    store: "Store", person: str, wanted: int, source: SignalSource, seconds: int, as_json: bool
) -> None:
    """Record guests in turn. Each is saved at once, so a sitting that is broken off goes on where it was."""
    from mindlatch import people

    while (count := len(people.cohort_for(person, store=store))) < wanted:
        name = ask(f"Guest {count + 1} of {wanted}: hand over the headset, then type a name or just Enter:")
        if name is None:
            raise InputError("Nobody answered; run this on a terminal, or use `mindlatch guests add`.")
        try:
            people.prepare_guest(person, name=name or None, store=store)
        except InputError as error:
            note(with_flags(str(error)))
            continue
        try:
            note(f"Thank you, {_add(store, person, name or None, source, seconds, as_json).name}.")
        except SignalError as error:
            note(with_flags(str(error)))


def calibrate(
    person: options.Person,
    files: Annotated[
        list[str] | None, typer.Argument(help="One recording for each new guest.", show_default=False)
    ] = None,
    guests: Annotated[
        int, typer.Option(metavar="N", min=LEAST_GUESTS, help="Record guests until there are this many.")
    ] = LEAST_GUESTS,
    seconds: _Seconds = GUEST_SECONDS,
    fmr: options.Fmr = 0.05,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    as_json: options.Json = False,
) -> None:
    """Measure a person's threshold on five guests, in five minutes.

    Guests and other people who are in the store already count. It records as many more as it takes, for a
    minute each, fits a model on them all, and moves the person to it.

    \b
    Examples:
      mindlatch calibrate ada
      mindlatch calibrate ada bob.edf cy.edf di.edf ed.edf flo.edf
    """
    from mindlatch import people
    from mindlatch.recognition.training import check_fmr
    from mindlatch.store import Store

    check_fmr(fmr)
    with Store() as store:
        is_short = len(people.cohort_for(person, store=store)) < guests
        if is_short and is_watched(as_json):
            headset, port, device = recalled(person, files, headset, port, device)
        if files or (is_short and (headset or device)):
            source = SignalSource(
                files=files or (),
                headset=headset,
                device=device,
                port=port,
                channels=channels,
                rate=rate,
                units=units,
            )
            if files:
                recordings = source.read_files()
                with store.transaction():
                    for recording in recordings:
                        people.add_guest(person, recording, store=store)
            else:
                _invite(store, person, guests, source, seconds, as_json)
        cohort = people.cohort_for(person, store=store)
        with progress_bar() as progress:
            template = people.calibrate_with_guests(person, fmr=fmr, progress=progress, store=store)
        headline = f"Measured the threshold of '{template.person}' on {', '.join(cohort)}."
        report_template(store, headline, template, as_json=as_json, cohort=cohort)


@app.command()
def add(
    name: Annotated[str, typer.Argument(help="The guest's name.")],
    files: options.SessionFiles = None,
    person: Annotated[
        str | None,
        typer.Option(
            "--for",
            metavar="PERSON",
            help="Whose headset and channels to use, if several people are enrolled.",
            autocompletion=completion.people,
        ),
    ] = None,
    seconds: _Seconds = GUEST_SECONDS,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    as_json: options.Json = False,
) -> None:
    """Store one guest, for a later `mindlatch calibrate`.

    \b
    Example:
      mindlatch guests add bob bob.edf
    """
    from mindlatch.store import Store

    with Store() as store:
        if person is None:
            if len(enrolled := store.people()) != 1:
                fix = "say whose with --for PERSON" if enrolled else "start with `mindlatch enrol`"
                raise InputError(f"A guest takes the headset and channels of an enrolled person; {fix}.")
            (person,) = enrolled
        headset, port, device = recalled(person, files, headset, port, device)
        source = SignalSource(
            files=files or (),
            headset=headset,
            device=device,
            port=port,
            channels=channels,
            rate=rate,
            units=units,
        )
        guest = _add(store, person, name, source, seconds, as_json)
    if as_json:
        say_json(asdict(guest))
    else:
        say(f"Added the guest '{guest.name}': {guest.usable_seconds:.0f} s of usable signal.")


@app.command("list")
def list_(as_json: options.Json = False) -> None:
    """List the guests.

    \b
    Example:
      mindlatch guests list
    """
    from mindlatch.store import Store

    with Store() as store:
        guests = store.guests()
    if as_json:
        say_json({"guests": [asdict(guest) for guest in guests]})
    elif guests:
        rows = ((guest.name, round(guest.usable_seconds), guest.added) for guest in guests)
        say_table(("Guest", "Usable seconds", "Added"), rows)
    else:
        say("There are no guests. `mindlatch calibrate` records some.")


@app.command()
def delete(
    names: Annotated[
        list[str], typer.Argument(help="The guests to erase.", autocompletion=completion.guests)
    ],
    as_json: options.Json = False,
) -> None:
    """Erase guests. A model that was fitted on them stays until it is deleted or replaced.

    \b
    Example:
      mindlatch guests delete bob guest-2
    """
    from mindlatch.store import Store

    with Store() as store:
        for name in dict.fromkeys(names):
            store.delete_guest(name)
    if as_json:
        say_json({"deleted": names})
    else:
        say(f"Deleted {', '.join(names)}. A model that was fitted on them keeps what it learnt.")
