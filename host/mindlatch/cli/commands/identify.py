"""`mindlatch identify`."""

from mindlatch.cli import options
from mindlatch.cli.cues import CuesFile
from mindlatch.cli.deciding import decide
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.cli.verdicts import conclude


def identify(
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
    """Say which enrolled person this is, if any.

    Exits with 0 when it names somebody and 1 for nobody. A stranger has one chance per enrolled person, so
    this errs more often than `verify`. People who have no blink code are tried first; failing that, it
    asks for a code.

    \b
    Examples:
      mindlatch identify tuesday.edf
      mindlatch identify --device door
    """
    files = () if file is None else (file,)
    headset, port, device = recalled(None, files, headset, port, device)
    source = SignalSource(
        files=files, headset=headset, device=device, port=port, channels=channels, rate=rate, units=units
    )
    answer = decide(None, source, seconds=seconds, engine=engine, cues=cues)
    conclude(answer, seconds=seconds, as_json=as_json, on_match=on_match)
