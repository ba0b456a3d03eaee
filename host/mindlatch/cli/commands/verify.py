"""`mindlatch verify`."""

from mindlatch.cli import options
from mindlatch.cli.cues import CuesFile
from mindlatch.cli.deciding import decide
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.cli.verdicts import conclude


def verify(
    person: options.Person,
    file: options.ProbeFile = None,
    seconds: options.ProbeSeconds = 10,
    engine: options.HostEngine = None,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    cues: CuesFile = None,
    on_match: options.OnMatch = None,
    as_json: options.Json = False,
) -> None:
    """Check that the wearer is this person.

    A person who has a blink code is asked for it, so a file will not do.

    Exits with 0 for a match, 1 for no match, 2 for bad input, 3 to try again, 4 when locked out, and 5 for
    a fault of the headset, the board or the link.

    \b
    Examples:
      mindlatch verify ada
      mindlatch verify ada tuesday.edf
      mindlatch verify ada --headset mindwave --port /dev/rfcomm0
      mindlatch verify ada --device door --json
    """
    files = () if file is None else (file,)
    headset, port, device = recalled(person, files, headset, port, device)
    source = SignalSource(
        files=files, headset=headset, device=device, port=port, channels=channels, rate=rate, units=units
    )
    verdict = decide(person, source, seconds=seconds, engine=engine, cues=cues)
    source.remember(person)
    conclude(verdict, seconds=seconds, as_json=as_json, on_match=on_match)
