"""`mindlatch watch`."""

import os
from contextlib import closing
from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.hooks import run_hook
from mindlatch.cli.output import note, say, say_json
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.cli.verdicts import advise, as_dict, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch.watching import Presence
    from mindlatch.watching.presence import Reports


def _on_host(
    person: str | None, source: SignalSource, from_now: bool, strictness: str, seconds: int, engine: str
) -> "Reports":
    from mindlatch import people
    from mindlatch.store import Store

    with Store() as store, source.signal() as signal:
        yield from people.watch(
            person,
            signal,
            from_now=from_now,
            strictness=strictness,
            seconds=seconds,
            engine=engine,
            channels=source.live_channels(),
            store=store,
        )


def _show(presence: "Presence", as_json: bool) -> None:
    verdict = presence.verdict
    if as_json:
        line: dict[str, object] = {"state": presence.state, "seconds": presence.seconds}
        if verdict is not None:
            names = ("outcome", "score", "threshold", "calibrated", "detail", "wait_seconds")
            line |= {name: value for name, value in as_dict(verdict).items() if name in names}
        line |= {"reason": presence.reason, "heartbeat": presence.heartbeat or None}
        say_json({key: value for key, value in line.items() if value is not None})
    elif not presence.heartbeat:
        why = presence.reason if verdict is None else describe(verdict)
        say(f"{presence.seconds:7.1f} s  {presence.state:8} {why or ''}".rstrip())
        if verdict is not None:
            advise(verdict)


def _report(reports: "Reports", person: str | None, on_gone: str | None, as_json: bool) -> int:
    """Show the reports and return the exit code."""
    from mindlatch.watching.presence import State, fault_after

    latest = None
    try:
        with closing(reports):
            for latest in reports:
                try:
                    _show(latest, as_json)
                except OSError:  # nobody reads the reports any more, so the watch cannot go on
                    latest = latest if latest.state is State.GONE else fault_after(latest)
                    raise
    finally:
        if on_gone and latest is not None and latest.state is State.GONE:
            run_hook("--on-gone", on_gone, person=person, reason=latest.reason)
    assert latest is not None
    return latest.outcome.exit_code


def watch(
    person: Annotated[
        str | None, typer.Argument(help="The person's name. Optional with --from-now.", show_default=False)
    ] = None,
    file: options.ProbeFile = None,
    from_now: Annotated[
        bool, typer.Option("--from-now", help="Verify nobody: take the first 30 s as the reference.")
    ] = False,
    on_gone: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="A shell command to run when the wearer is gone.")
    ] = None,
    strictness: Annotated[
        str,
        typer.Option(
            metavar="LEVEL", help="relaxed, normal or strict. Stricter catches more, and errs more often."
        ),
    ] = "normal",
    seconds: options.Seconds = 10,
    engine: options.HostEngine = None,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    as_json: options.Json = False,
) -> None:
    """Verify the wearer, then keep checking that it is still them.

    Reports present, unsure and gone as they happen, and ends at gone. Exits with 0 if a file ends with the
    wearer present, 1 for another wearer, 2 for bad input, 3 for lost contact or signal, 4 when locked out,
    and 5 for a fault of the headset, the board or the link.

    \b
    Examples:
      mindlatch watch ada --device door --on-gone "loginctl lock-session"
      mindlatch watch --from-now --headset mindwave --port /dev/rfcomm0
      mindlatch watch ada afternoon.edf --json
    """
    from mindlatch._names import checked_name
    from mindlatch.watching.plan import check_start

    check_start(person is not None, from_now, strictness)
    alone = from_now and file is None and device is None and port is None
    if (
        alone
        and person is not None
        and (os.path.isfile(person) or not any(recalled(person, (), headset, None, None)))
    ):
        person, file = None, person
    if person is not None:
        person = checked_name(person, of="person")
    files = () if file is None else (file,)
    headset, port, device = recalled(person, files, headset, port, device)
    source = SignalSource(
        files=files, headset=headset, device=device, port=port, channels=channels, rate=rate, units=units
    )
    if device is None:
        reports = _on_host(person, source, from_now, strictness, seconds, engine or "numpy")
    else:
        from dataclasses import replace

        from mindlatch.boards import watch_on_device

        replace(source, channels=None).check_board_decides(engine)
        reports = watch_on_device(
            person,
            device=device,
            port=port,
            from_now=from_now,
            strictness=strictness,
            seconds=seconds,
            channels=options.split_channels(channels),
        )
    if not files and not as_json:
        note(f"Listening. The first report takes about {30 if from_now else seconds} s; Ctrl-C stops.")
    raise typer.Exit(_report(reports, person, on_gone, as_json))
