"""Watching an enrolled person on the host."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from mindlatch import watching
from mindlatch.headsets import LiveSource
from mindlatch.headsets.blocks import is_live
from mindlatch.recognition.template import Template
from mindlatch.recognition.verification import check_options
from mindlatch.recordings import RecordingLike, as_recording
from mindlatch.store._watches import logged, template_if_enrolled
from mindlatch.store.store import Store, given_or_default
from mindlatch.watching.plan import check_start
from mindlatch.watching.presence import Reports, ending_in_gone
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS


def _by_name(
    person: str, start: Callable[[Template | None], Reports], from_now: bool, store: Store | None
) -> Reports:
    with given_or_default(store) as store:
        template = template_if_enrolled(store, person) if from_now else store.template(person)
        with closing(start(template)) as reports:
            for presence in reports:
                if presence.verdict is not None:
                    store.log("verify", person=person, outcome=presence.verdict.outcome)
                yield presence


def watch(
    template: Template | str | None,
    source: RecordingLike | LiveSource,
    *,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    store: Store | None = None,
) -> Reports:
    """Verify the wearer, then follow them until they are gone or the signal ends.

    Args:
        template: The name of an enrolled person, or a `Template`. With `from_now` it may be None, though
            a template makes the watch keener.
        source: A `Recording`, a path, an MNE Raw, or an open headset.
        from_now: Verify nobody, and take the first 30 s as the reference.
        strictness: "relaxed", "normal" or "strict".
        seconds: The length of the opening probe.
        engine: What scores that probe: "numpy", "onnx" or "fixed".
        channels: The source's channels to use.
        store: The store to use. The watch is logged if this is given, or if `template` is a name.

    Returns:
        A generator of a `Presence` at each change, and of heartbeats between them.

    Raises:
        InputError: An argument is wrong, the person is unknown, or the recording cannot be read.
        DeviceError: The headset failed. Like any other fault, this is first reported as `gone`.
    """
    check_options(seconds, engine)
    check_start(template is not None, from_now, strictness)
    if channels:
        narrow = partial(as_recording, channels=channels)
        source = map(narrow, source) if is_live(source) else narrow(source)
    start = partial(
        watching.watch,
        source=source,
        from_now=from_now,
        strictness=strictness,
        seconds=seconds,
        engine=engine,
    )
    if isinstance(template, str):
        return logged(ending_in_gone(_by_name(template, start, from_now, store)), store, template)
    return start(template) if store is None else logged(start(template), store, None)
