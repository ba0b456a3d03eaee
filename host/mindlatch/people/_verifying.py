"""Verifying and identifying on the host, from a recording or a live headset."""

import logging
from collections.abc import Sequence

from mindlatch.codes._cues import ShowCue, check_can_show, needs_live
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import InputError, SignalError
from mindlatch.headsets import LiveSource, Observer, gather_probe
from mindlatch.headsets.blocks import is_live
from mindlatch.people._asking import identify_with_code, locked_identification, verify_with_code
from mindlatch.people._lockout import wait_seconds
from mindlatch.recognition import verification
from mindlatch.recognition.template import Template
from mindlatch.recordings import Recording, RecordingLike, as_recording
from mindlatch.store.store import Store, given_or_default
from mindlatch.verdict import Identification, Outcome, Verdict
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS

_log = logging.getLogger(__name__)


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
    return as_recording(source, channels=channels, seconds=verification.probe_reach(seconds))


def verify(
    template: Template | str,
    recording: RecordingLike | LiveSource,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Verdict:
    """Decide whether the wearer is one person. If they have a blink code, it is asked for after the probe.

    Args:
        template: The name of an enrolled person, whose verdict is then logged; or a `Template`.
        recording: A `Recording`, a path, an MNE Raw, or an open headset.
        seconds: The length of the probe, from 5 to 3600. It is taken from the start of the signal.
        engine: What scores it: "numpy", "onnx" or "fixed".
        channels: The recording's channels to use. By default the template's are looked for.
        observe: Called with a `Gathering` as a live probe fills.
        show_cue: Shows each cue of a code. A person who has one needs this, and an open headset.
        store: The store in which to look up a name, by default the one in `MINDLATCH_HOME`.

    Returns:
        The verdict, which is true only for a match. Signal that allows no decision gives a retry. With a
        code, a failure has no score, and five in a row lock the person out.

    Raises:
        InputError: An argument is wrong, the person is unknown, the recording cannot be read, or a code
            cannot be asked for.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    verification.check_options(seconds, engine)
    with given_or_default(store) as store:
        enrolled = store.template(template) if isinstance(template, str) else template
        if isinstance(template, str) and is_live(recording):
            store.check_writable()
        if enrolled.code is not None and is_live(recording):
            verdict, _ = verify_with_code(
                enrolled,
                Wearing(recording),
                seconds=seconds,
                engine=engine,
                channels=channels,
                observe=observe,
                show_cue=show_cue,
                store=store,
            )
        else:
            try:
                probe = _probe(recording, seconds, channels, enrolled.channels, observe)
                verdict = verification.verify(enrolled, probe, seconds=seconds, engine=engine)
            except SignalError as refusal:
                verdict = verification.retry_verdict(enrolled, refusal, seconds=seconds)
        if isinstance(template, str):
            store.log("verify", person=template, outcome=verdict.outcome)
    return verdict


def _identify(
    templates: Sequence[Template],
    source: RecordingLike | LiveSource,
    seconds: float,
    engine: str,
    channels: Sequence[str] | None,
    observe: Observer | None,
    show_cue: ShowCue | None,
    store: Store,
) -> Identification:
    plain = [template for template in templates if template.code is None]
    coded = [template for template in templates if template.code is not None]
    wearing = Wearing(source) if is_live(source) else None
    if wearing and not plain and (wait := wait_seconds(store, None)):
        return locked_identification(wait)
    probe = _probe(wearing or source, seconds, channels, None, observe)
    answer = Identification(outcome=Outcome.NO_MATCH)
    try:
        if plain:
            answer = verification.identify(plain, probe, seconds=seconds, engine=engine)
    except InputError as misfit:
        if not coded:
            raise
        _log.warning(f"Left out {', '.join(template.person for template in plain)}: {misfit}")
    if not coded or answer.outcome is not Outcome.NO_MATCH:
        return answer
    if wearing is None:
        raise needs_live(coded[0].person)
    show = check_can_show(coded[0].person, show_cue)
    return identify_with_code(
        coded, wearing, probe, answer, seconds=seconds, engine=engine, show_cue=show, store=store
    )


def identify(
    templates: Sequence[Template] | None,
    recording: RecordingLike | LiveSource,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Identification:
    """Rank people by how far their score is above their threshold, and name the first if they pass.

    People who have no blink code are tried first. Failing that, one entry is tried against all who have one.

    Args:
        templates: The people to choose from. None is everyone in the store, and logs the answer.
        recording: A `Recording`, a path, an MNE Raw, or an open headset.
        seconds: The length of the probe, from 5 to 3600.
        engine: What scores it: "numpy", "onnx" or "fixed".
        channels: The recording's channels to use.
        observe: Called with a `Gathering` as a live probe fills.
        show_cue: Shows each cue of a code.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The answer, which is true only if it names somebody. Signal that allows no decision gives a retry.

    Raises:
        InputError: An argument is wrong, nobody is enrolled, the recording cannot be read, or a code
            cannot be asked for.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    verification.check_options(seconds, engine)
    with given_or_default(store) as store:
        enrolled = [store.template(person) for person in store.people()] if templates is None else templates
        verification.check_anyone(enrolled)
        if templates is None and is_live(recording):
            store.check_writable()
        try:
            answer = _identify(enrolled, recording, seconds, engine, channels, observe, show_cue, store)
        except SignalError as refusal:
            answer = verification.retry_identification(refusal)
        if templates is None:
            store.log("identify", person=answer.person, outcome=answer.outcome)
    return answer
