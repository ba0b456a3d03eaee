"""`mindlatch watch`."""

import os
from collections.abc import Callable
from contextlib import closing
from typing import Annotated, Any

import typer

from mindlatch.cli import completion, options
from mindlatch.cli.cues import CuesFile, showing_cues
from mindlatch.cli.hooks import run_hook
from mindlatch.cli.output import fail_with_json, note, say, say_json
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.cli.verdicts import advise, as_dict, describe
from mindlatch.errors import MindlatchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch.watching import Presence
    from mindlatch.watching.presence import Reports


def _on_host(person: str | None, source: SignalSource, engine: str, **choices: Any) -> "Reports":
    from mindlatch import people
    from mindlatch.store import Store

    with Store() as store, source.signal() as signal:
        yield from people.watch(
            person, signal, engine=engine, channels=source.live_channels(), store=store, **choices
        )


def _as_line(presence: "Presence") -> dict[str, object]:
    line: dict[str, object] = {"state": presence.state, "seconds": presence.seconds}
    if presence.verdict is not None:
        names = ("outcome", "score", "threshold", "calibrated", "detail", "wait_seconds")
        line |= {name: value for name, value in as_dict(presence.verdict).items() if name in names}
    line |= {"reason": presence.reason, "heartbeat": presence.heartbeat or None}
    return {key: value for key, value in line.items() if value is not None}


def _show_json(presence: "Presence") -> None:
    from mindlatch.watching.presence import FAULT

    if presence.reason != FAULT:  # that line waits for its error
        say_json(_as_line(presence))


def _show_text(presence: "Presence") -> None:
    if not presence.heartbeat:
        why = presence.reason if presence.verdict is None else describe(presence.verdict)
        say(f"{presence.seconds:7.1f} s  {presence.state:8} {why or ''}".rstrip())
        if presence.verdict is not None:
            advise(presence.verdict)


def _report(reports: "Reports", on_gone: Callable[[str | None], None], again: bool, as_json: bool) -> int:
    """Show the reports and return the exit code."""
    from mindlatch.watching.presence import CONFIRMING, FAULT, State, fault_after

    latest = None
    try:
        with closing(reports):
            for latest in reports:
                try:
                    (_show_json if as_json else _show_text)(latest)
                except OSError:  # nobody reads the reports any more, so the watch cannot go on
                    on_gone(latest.reason if latest.state is State.GONE else FAULT)
                    raise
                if latest.state is State.GONE:
                    on_gone(latest.reason)
                    if again and latest.reason != FAULT and not as_json:
                        note("Waiting for the headset to be put on anew; Ctrl-C stops.")
                elif latest.reason == CONFIRMING and not as_json:
                    note("Is it still you? Keep still; your blink code is asked for in a moment.")
    except MindlatchError as error:
        if as_json and latest is not None:
            fail_with_json(_as_line(fault_after(latest)), error)
        raise
    except Exception:
        if as_json and latest is not None and latest.reason == FAULT:
            say_json(_as_line(latest))
        raise
    assert latest is not None
    return latest.outcome.exit_code


def watch(
    person: Annotated[
        str | None,
        typer.Argument(
            help="The person's name. Optional with --from-now.",
            show_default=False,
            autocompletion=completion.people,
        ),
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
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Ask for the person's blink code before ending in a mismatch.")
    ] = False,
    grace: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="Allow this long off the skin, if the signal after it still fits."
        ),
    ] = 0,
    again: Annotated[
        bool, typer.Option("--again", help="After gone, wait for the next wearing and verify afresh.")
    ] = False,
    seconds: options.Seconds = 10,
    engine: options.HostEngine = None,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    cues: CuesFile = None,
    as_json: options.Json = False,
) -> None:
    """Verify the wearer, then keep checking that it is still them.

    A person who has a blink code is asked for it, unless you give --from-now.

    Reports present, unsure and gone as they happen, and ends at gone. Exits with 0 if a file ends with the
    wearer present, 1 for another wearer, 2 for bad input, 3 for lost contact or signal, 4 when locked out,
    and 5 for a fault of the headset, the board or the link.

    \b
    Examples:
      mindlatch watch ada --device door --on-gone "loginctl lock-session"
      mindlatch watch ada --device door --confirm --grace 3 --again
      mindlatch watch --from-now --headset mindwave --port /dev/rfcomm0
      mindlatch watch ada afternoon.edf --json
    """
    from mindlatch._names import checked_name
    from mindlatch.watching._options import Options

    alone = from_now and file is None and device is None and port is None
    if (
        alone
        and person is not None
        and (os.path.isfile(person) or not any(recalled(person, (), headset, None, None)))
    ):
        person, file = None, person
    if person is not None:
        person = checked_name(person, of="person")
    choices: dict[str, Any] = {
        "from_now": from_now,
        "strictness": strictness,
        "confirm": confirm,
        "grace": grace,
        "again": again,
    }
    Options(
        has_person=person is not None, **choices
    )  # so that bad usage is refused before anything is opened
    files = () if file is None else (file,)
    headset, port, device = recalled(person, files, headset, port, device)
    source = SignalSource(
        files=files, headset=headset, device=device, port=port, channels=channels, rate=rate, units=units
    )

    def run_on_gone(reason: str | None) -> None:
        if on_gone:
            run_hook("--on-gone", on_gone, person=person, reason=reason)

    with showing_cues(cues) as show_cue:
        choices |= {"seconds": seconds, "show_cue": show_cue}
        if device is None:
            reports = _on_host(person, source, engine or "numpy", **choices)
        else:
            from dataclasses import replace

            from mindlatch.boards import watch_on_device

            replace(source, channels=None).check_board_decides(engine)
            reports = watch_on_device(
                person, device=device, port=port, channels=options.split_channels(channels), **choices
            )
        if not files and not as_json:
            note(f"Listening. The first report takes about {30 if from_now else seconds} s; Ctrl-C stops.")
        raise typer.Exit(_report(reports, run_on_gone, again, as_json))
