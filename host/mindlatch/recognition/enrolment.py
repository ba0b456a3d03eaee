"""Making a person's template from their recordings."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from mindlatch._limits import SHORTEST_ENROLMENT_SECONDS
from mindlatch._names import checked_name
from mindlatch.errors import InputError, SignalError
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.montages import named_montage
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


def _extractor(first: Recording, model: Model | None, previous: Template | None) -> Extractor:
    if previous is None:
        if model is not None:
            return model.extractor
        return default_extractor(named_montage(default_channels(first), first.channels))
    check_addable(previous, model)
    return previous.extractor


def check_addable(previous: Template, model: Model | None) -> None:
    """Raise `InputError` unless a session can be added to `previous` under `model`."""
    person = previous.person
    if len(previous.sessions) >= MAX_SESSIONS:
        raise InputError(
            f"'{person}' has {MAX_SESSIONS} sessions, which is the limit; start over with `replace=True`."
        )
    if model is None and previous.from_cohort:
        raise InputError(
            f"'{person}' was enrolled under a model; give it again, or start over with `replace=True`."
        )
    if model is not None and fingerprint(model.extractor) != fingerprint(previous.extractor):
        raise InputError(
            f"'{person}' is enrolled with other features or channels than this model's; "
            "start over with `replace=True`, or use another name."
        )


def _session(person: str, name: str, recordings: Sequence[Recording], extractor: Extractor) -> Session:
    matched = [match_channels(recording, extractor.montage.inputs) for recording in recordings]
    for recording in matched:
        check_usable(recording)
    windows = tuple(extract_recording(extractor, recording) for recording in matched)
    session = Session(person=person, name=name, extractor=extractor, recordings=windows)
    check_enough(session)
    return session


def _repeats_signal(sessions: Sequence[Session]) -> bool:
    """Whether a recording of the last session came before. Each is known by its first window."""
    starts = [
        [windows.features[0].astype("f4").tobytes() for windows in session.recordings if len(windows)]
        for session in sessions
    ]
    counts = Counter(chain.from_iterable(starts))
    return any(counts[start] > 1 for start in starts[-1])


def enrol(
    person: str,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    model: Model | None = None,
    previous: Template | None = None,
    fmr: float = DEFAULT_FMR,
) -> Template:
    """Make a template from one session's `recordings`, or add that session to the `previous` template.

    `recordings` is one or a list of what `as_recording` takes: a `Recording`, a path or an MNE Raw.
    With no `model`, the threshold comes from the person's own variation, aimed at `fmr`, and the template
    is not calibrated. Raises `SignalError` if there is less than 10 s of usable signal.
    """
    person = checked_name(person, of="person")
    given: Sequence[Any] = recordings if isinstance(recordings, list | tuple) else [recordings]
    recordings = [as_recording(each) for each in given]
    if not recordings:
        raise InputError(f"There is nothing to enrol '{person}' from; give a recording.")
    earlier, sources = ((), ()) if previous is None else (previous.sessions, previous.sources)
    sources += tuple(map(Source.of, recordings))
    extractor = _extractor(recordings[0], model, previous)
    sessions = (*earlier, _session(person, str(len(earlier) + 1), recordings, extractor))

    template = make_template(person, sessions, model or train_alone(sessions, sources[-1], fmr=fmr))
    template = replace(template, sources=sources, from_cohort=model is not None)
    if model is None:
        _log.warning(
            "With no model the threshold is not calibrated: nobody knows how often a stranger gets in. "
            "To find out, record other people and run `mindlatch train`."
        )
    elif unlike := [source for source in sources if not source.is_like(model.source)]:
        _log.warning(
            f"The model was fitted on {model.source} and the person was enrolled on {unlike[-1]}, so its "
            "threshold is not calibrated and its error rates do not hold. Train on this kind of headset."
        )
        template = replace(template, calibration=replace(model.calibration, calibrated=False))
    if _repeats_signal(sessions):
        _log.warning(
            f"The same samples are enrolled twice for '{person}', which teaches nothing new. "
            "To drop the copy, enrol each recording once, starting with `replace=True`."
        )
    if template.usable_seconds < ADVISED_SECONDS:
        _log.warning(
            f"Only {template.usable_seconds:.0f} s of signal was usable, and under {ADVISED_SECONDS} s makes "
            "more errors. Enrol again to add some."
        )
    return template
