"""`mindlatch record`."""

from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.output import fail_with_json, note, say, say_json
from mindlatch.cli.signal_source import SignalSource
from mindlatch.cli.stopping import first_stop_interrupts
from mindlatch.errors import InputError, MindlatchError


def record(
    out: Annotated[str, typer.Argument(metavar="OUT.edf", help="The file to write.")],
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="How long to record. By default, until Ctrl-C.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Record from a headset, with a live trace, spectrum and contact quality.

    Writes EDF as it goes, or BDF where 16 bits will not do, so whatever ends it keeps what was recorded.
    An older file of that name is moved aside.

    \b
    Examples:
      mindlatch record monday.edf --headset mindwave --port /dev/rfcomm0 --seconds 60
      mindlatch record night.edf --headset muse
    """
    if headset is None and device is None:
        raise InputError("There is nothing to record from; give --headset KIND or --device NAME.")
    source = SignalSource(
        files=(), headset=headset, device=device, port=port, channels=None, rate=None, units=None
    )
    from mindlatch.cli.live import report_quality
    from mindlatch.cli.scope import live_scope
    from mindlatch.headsets import recorder

    recorder.check_plan(out, seconds)
    with first_stop_interrupts(), source.open_live() as live, live_scope(live, seconds) as show:
        saved = recorder.record(live, out, seconds=seconds, observe=show)
    summary = {
        "path": str(saved.path),
        "rate_hz": saved.latest.rate_hz,
        "channels": saved.latest.channels,
        "samples": saved.samples,
        "seconds": saved.seconds,
        "usable_seconds": saved.usable_samples / saved.latest.rate_hz,
        "complete": saved.ended_by is None,
    }
    if not as_json:
        channels = ", ".join(saved.latest.channels)
        say(f"Saved {saved.seconds:.1f} s of {channels} at {saved.latest.rate_hz:g} Hz in {saved.path}.")
    if isinstance(saved.ended_by, MindlatchError):
        error = saved.ended_by
        error.args = (f"{error} The first {saved.seconds:.1f} s are kept in {saved.path}.",)
        if as_json:
            fail_with_json(summary, error)
        raise error
    if as_json:
        say_json(summary)
    if saved.latest.samples < saved.samples:
        note(f"The last {saved.latest.seconds:.0f} s are judged here; `mindlatch inspect` judges the whole.")
    report_quality(saved.latest)
    if saved.ended_by and seconds is not None:
        raise saved.ended_by
