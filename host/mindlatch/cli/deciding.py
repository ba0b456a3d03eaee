"""One try of `verify` or `identify`, on this computer or on a board."""

from functools import partial

from mindlatch.cli.cues import guided_cues
from mindlatch.cli.output import progress_bar
from mindlatch.cli.signal_source import SignalSource
from mindlatch.verdict import Identification, Verdict


def decide(
    person: str | None, source: SignalSource, *, seconds: float, engine: str | None, cues: str | None
) -> Verdict | Identification:
    """With no `person`, identify."""
    if source.device is not None:
        from mindlatch.boards import identify_on_device, verify_on_device

        source.check_board_decides(engine)
        on_board = identify_on_device if person is None else partial(verify_on_device, person)
        with guided_cues(progress_bar(), cues) as (progress, show_cue):
            return on_board(
                device=source.device, port=source.port, seconds=seconds, progress=progress, show_cue=show_cue
            )
    from mindlatch import people
    from mindlatch.cli.live import probe_guidance

    on_host = partial(people.identify, None) if person is None else partial(people.verify, person)
    with source.signal(seconds) as signal, guided_cues(probe_guidance(seconds), cues) as (observe, show_cue):
        return on_host(
            signal,
            seconds=seconds,
            engine=engine or "numpy",
            channels=source.live_channels(),
            observe=observe,
            show_cue=show_cue,
        )
