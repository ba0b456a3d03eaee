"""Making a person's template from their recordings."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from mindlatch._limits import SHORTEST_ENROLMENT_SECONDS, check_channel_count
from mindlatch._names import checked_name, quoted
from mindlatch.errors import InputError, SignalError
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.montages import named_montage
from mindlatch.recognition._likeness import Confirm, likeness
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.model import Model, Source
from mindlatch.recognition.template import Template
from mindlatch.recognition.training import DEFAULT_FMR, default_extractor, train_alone
from mindlatch.recordings import (
    Recording,
    RecordingLike,
    as_recording,
    check_usable,
    default_channels,
    match_channels,
)
from mindlatch.verdict import TOO_LITTLE_SIGNAL
from mindlatch_export.front_end import RATE_HZ, SETTLING_SECONDS
from mindlatch_export.graph import Extractor

ADVISED_SECONDS = 60
MAX_SESSIONS = 50

_log = logging.getLogger(__name__)


def usable_seconds(session: Session) -> float:
    """How much signal went into the session's windows, each with its second of settling."""
    span = SETTLING_SECONDS + session.extractor.windowing.length / RATE_HZ
    return float(
        sum(
            np.minimum(np.diff(windows.starts_s, append=np.inf), span).sum() for windows in session.recordings
        )
    )


def check_enough(session: Session) -> None:
    """Raise `SignalError` unless the session is long enough to enrol from."""
    seconds = usable_seconds(session)
    if seconds < SHORTEST_ENROLMENT_SECONDS:
        raise SignalError(
            f"Enrolment needs {SHORTEST_ENROLMENT_SECONDS} s of usable, unbroken signal and there is "
            f"{seconds:.0f} s; record {ADVISED_SECONDS} s or more with good contact.",
            TOO_LITTLE_SIGNAL,
        )


def make_template(person: str, sessions: Sequence[Session], model: Model) -> Template:
    """Enrol from features that are already extracted."""
    return Template(
        person=person,
        recipe=model.recipe,
        extractor=model.extractor,
        steps=model.scorer.enrol(sessions),
        calibration=model.calibration,
        sources=(model.source,),
        sessions=tuple(sessions),
        usable_seconds=sum(map(usable_seconds, sessions)),
    )


def first_extractor(recording: Recording) -> Extractor:
    """The default recipe's, for the recording's live channels."""
    check_channel_count(len(recording.channels))
    return default_extractor(named_montage(default_channels(recording), recording.channels))


def session_numbers(sessions: Sequence[Session]) -> list[int]:
    """`enrol` names sessions by number, so that one keeps its number when an earlier one is dropped."""
    names = [session.name for session in sessions]
    is_numbered = all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    return list(map(int, names) if is_numbered else range(1, len(names) + 1))


def _extractor(first: Recording, model: Model | None, previous: Template | None) -> Extractor:
    if previous is None:
        if model is not None:
            return model.extractor
        return first_extractor(first)
    check_addable(previous, model)
    return previous.extractor


def check_addable(previous: Template, model: Model | None) -> None:
    """Raise `InputError` unless a session can be added to `previous` under `model`."""
    person = previous.person
    if len(previous.sessions) >= MAX_SESSIONS:
        raise InputError(
            f"'{person}' has {MAX_SESSIONS} sessions, which is the limit; drop one with "
            "`mindlatch sessions`, or start over with `replace=True`."
        )
    if model is None and previous.from_cohort:
        raise InputError(
            f"'{person}' was enrolled under a model; give it again, or start over with `replace=True`."
        )
    if model is not None:
        _check_features(previous, model)


def _check_features(template: Template, model: Model | None) -> None:
    extractor = default_extractor(template.extractor.montage) if model is None else model.extractor
    if fingerprint(extractor) != fingerprint(template.extractor):
        whose = "the default recipe's" if model is None else "this model's"
        raise InputError(
            f"'{template.person}' is enrolled with other features or channels than {whose}; "
            "enrol again with `replace=True`, or use another name."
        )


def as_recordings(person: str, recordings: RecordingLike | Sequence[RecordingLike]) -> list[Recording]:
    given: Sequence[Any] = recordings if isinstance(recordings, list | tuple) else [recordings]
    if not given:
        raise InputError(f"There is nothing to enrol '{person}' from; give a recording.")
    return [as_recording(each) for each in given]


def make_session(person: str, name: str, recordings: Sequence[Recording], extractor: Extractor) -> Session:
    """Raises `SignalError` unless there is enough usable signal."""
    matched = [match_channels(recording, extractor.montage.inputs) for recording in recordings]
    for recording in matched:
        check_usable(recording)
    windows = tuple(extract_recording(extractor, recording) for recording in matched)
    session = Session(person=person, name=name, extractor=extractor, recordings=windows)
    check_enough(session)
    return session


def repeats_signal(sessions: Sequence[Session]) -> bool:
    """Whether a recording of the last session came before. Each is known by its first window."""
    starts = [
        [windows.features[0].astype("f4").tobytes() for windows in session.recordings if len(windows)]
        for session in sessions
    ]
    counts = Counter(chain.from_iterable(starts))
    return any(counts[start] > 1 for start in starts[-1])


def _build(
    person: str, sessions: Sequence[Session], sources: Sequence[Source], model: Model | None, fmr: float
) -> Template:
    template = make_template(person, sessions, model or train_alone(sessions, sources[-1], fmr=fmr))
    template = replace(template, sources=tuple(sources), from_cohort=model is not None)
    if model is not None and (unlike := [source for source in sources if not source.is_like(model.source)]):
        _log.warning(
            f"The model was fitted on {model.source} and the person was enrolled on {unlike[-1]}, so its "
            "threshold is not calibrated and its error rates do not hold. Train on this kind of headset."
        )
        return replace(template, calibration=replace(model.calibration, calibrated=False))
    return template


def rebuilt(template: Template, model: Model | None, *, without: Session | None = None) -> Template:
    """The template made again from its own sessions, or from all but one, under `model` or none."""
    _check_features(template, model)
    origins = [session for session in template.sessions for _ in session.recordings]
    sources = template.sources
    if len(origins) == len(sources):  # `make_template` alone notes one source for them all
        sources = tuple(
            source for source, origin in zip(sources, origins, strict=True) if origin is not without
        )
    sessions = [session for session in template.sessions if session is not without]
    fmr = template.calibration.target_fmr
    return replace(_build(template.person, sessions, sources, model, fmr), code=template.code)


def _warn_of_flaws(template: Template) -> None:
    person = quoted(template.person)
    if not template.from_cohort:
        _log.warning(
            "With no model the threshold is not calibrated: nobody knows how often a stranger gets in. "
            f"To find out, record five guests with `mindlatch calibrate {person}`."
        )
    if repeats_signal(template.sessions):
        _log.warning(
            f"The same samples are enrolled twice for '{template.person}', which teaches nothing new. "
            f"See `mindlatch sessions {person}` to drop the copy."
        )
    if template.usable_seconds < ADVISED_SECONDS:
        _log.warning(
            f"Only {template.usable_seconds:.0f} s of signal was usable, and under {ADVISED_SECONDS} s makes "
            "more errors. Enrol again to add some."
        )


def _next_name(sessions: Sequence[Session]) -> str:
    return str(1 + max(session_numbers(sessions), default=0))


def enrol(
    person: str,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    model: Model | None = None,
    previous: Template | None = None,
    fmr: float = DEFAULT_FMR,
    confirm: Confirm | None = None,
) -> Template:
    """Make a person's template from one session, or add that session to their template.

    Args:
        person: Their name.
        recordings: One recording or a list of them, all of one session: each a `Recording`, a path or an MNE
            Raw.
        model: A trained model. With none, the threshold comes from the person's own variation and is not
            calibrated.
        previous: The template to add to.
        fmr: With no model, a lower value makes the threshold stricter.
        confirm: Asked whether to add a session that is unlike the template. By default it is added, with a
            warning.

    Returns:
        The new template, or `previous` itself if `confirm` said no.

    Raises:
        InputError: The name is bad, a recording cannot be read or has over 512 channels, or the model does
            not fit `previous`.
        SignalError: There is under 10 s of usable signal.
    """
    person = checked_name(person, of="person")
    recordings = as_recordings(person, recordings)
    earlier, sources = ((), ()) if previous is None else (previous.sessions, previous.sources)
    extractor = _extractor(recordings[0], model, previous)
    session = make_session(person, _next_name(earlier), recordings, extractor)
    if previous is not None and (found := likeness(previous, session)).unlike:
        _log.warning(
            f"This session is unlike what is enrolled for '{person}': {found.match_share:.0%} of it matches. "
            "It may be somebody else's, or the headset may have sat differently. If it is not theirs, "
            f"take it out with `mindlatch sessions {quoted(person)} --drop {session.name}`."
        )
        if confirm is not None and not confirm(found):
            return previous
    template = _build(person, (*earlier, session), (*sources, *map(Source.of, recordings)), model, fmr)
    _warn_of_flaws(template)
    return template if previous is None else replace(template, code=previous.code)
