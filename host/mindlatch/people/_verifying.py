"""Verifying and identifying on the host, from a recording or a live headset."""

from collections.abc import Sequence

from mindlatch.errors import SignalError
from mindlatch.headsets import LiveSource, Observer, gather_probe
from mindlatch.headsets.blocks import is_live
from mindlatch.recognition import verification
from mindlatch.recognition.template import Template
from mindlatch.recordings import Recording, RecordingLike, as_recording
from mindlatch.store.store import Store, given_or_default
from mindlatch.verdict import Identification, Verdict
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS


def _probe(
    source: RecordingLike | LiveSource,
    seconds: float,
    channels: Sequence[str] | None,
    needed: Sequence[str] | None,
    observe: Observer | None,
) -> Recording:
    """`needed` are the channels whose contact matters, unless the caller chose `channels`."""
    if is_live(source):
        source = gather_probe(source, seconds=seconds, channels=channels or needed, observe=observe)
    return as_recording(source, channels=channels)


def verify(
    template: Template | str,
    recording: RecordingLike | LiveSource,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    store: Store | None = None,
) -> Verdict:
    """Decide whether the wearer is one person.

    Args:
        template: The name of an enrolled person, whose verdict is then logged; or a `Template`.
        recording: A `Recording`, a path, an MNE Raw, or an open headset.
        seconds: The length of the probe, from 5 to 3600. It is taken from the start of the signal.
        engine: What scores it: "numpy", "onnx" or "fixed".
        channels: The recording's channels to use. By default the template's are looked for.
        observe: Called with a `Gathering` as a live probe fills.
        store: The store in which to look up a name, by default the one in `MINDLATCH_HOME`.

    Returns:
        The verdict, which is true only for a match. Signal that allows no decision gives a retry.

    Raises:
        InputError: An argument is wrong, the person is unknown, or the recording cannot be read.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    verification.check_options(seconds, engine)
    with given_or_default(store) as store:
        enrolled = store.template(template) if isinstance(template, str) else template
        try:
            probe = _probe(recording, seconds, channels, enrolled.channels, observe)
            verdict = verification.verify(enrolled, probe, seconds=seconds, engine=engine)
        except SignalError as refusal:
            verdict = verification.retry_verdict(enrolled, refusal, seconds=seconds)
        if isinstance(template, str):
            store.log("verify", person=template, outcome=verdict.outcome)
    return verdict


def identify(
    templates: Sequence[Template] | None,
    recording: RecordingLike | LiveSource,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    store: Store | None = None,
) -> Identification:
    """Rank people by how far their score is above their threshold, and name the first if they pass.

    Args:
        templates: The people to choose from. None is everyone in the store, and logs the answer.
        recording: A `Recording`, a path, an MNE Raw, or an open headset.
        seconds: The length of the probe, from 5 to 3600.
        engine: What scores it: "numpy", "onnx" or "fixed".
        channels: The recording's channels to use.
        observe: Called with a `Gathering` as a live probe fills.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The answer, which is true only if it names somebody. Signal that allows no decision gives a retry.

    Raises:
        InputError: An argument is wrong, nobody is enrolled, or the recording cannot be read.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    verification.check_options(seconds, engine)
    with given_or_default(store) as store:
        enrolled = [store.template(person) for person in store.people()] if templates is None else templates
        verification.check_anyone(enrolled)
        try:
            probe = _probe(recording, seconds, channels, None, observe)
            answer = verification.identify(enrolled, probe, seconds=seconds, engine=engine)
        except SignalError as refusal:
            answer = verification.retry_identification(refusal)
        if templates is None:
            store.log("identify", person=answer.person, outcome=answer.outcome)
    return answer
