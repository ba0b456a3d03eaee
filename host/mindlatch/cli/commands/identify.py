"""`mindlatch identify`."""

from mindlatch.cli import options
from mindlatch.cli.cues import CuesFile, guided_cues
from mindlatch.cli.output import progress_bar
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
    if device is None:
        from mindlatch import people
        from mindlatch.cli.live import probe_guidance

        with (
            source.signal(seconds) as signal,
            guided_cues(probe_guidance(seconds), cues) as (observe, show_cue),
        ):
            answer = people.identify(
                None,
                signal,
                seconds=seconds,
                engine=engine or "numpy",
                channels=source.live_channels(),
                observe=observe,
                show_cue=show_cue,
            )
    else:
        from mindlatch.boards import identify_on_device

        source.check_board_decides(engine)
        with guided_cues(progress_bar(), cues) as (progress, show_cue):
            answer = identify_on_device(
                device=device, port=port, seconds=seconds, progress=progress, show_cue=show_cue
            )
    conclude(answer, seconds=seconds, as_json=as_json, on_match=on_match)
