"""Deciding on the host: is this that person, and who is this?"""

import logging
import math
from collections.abc import Sequence

import numpy as np

from mindlatch._limits import check_seconds
from mindlatch.codes._cues import needs_live
from mindlatch.engines import check_engine, matcher
from mindlatch.errors import InputError, SignalError
from mindlatch.methods.base import usable_microvolts
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.model import Source
from mindlatch.recognition.template import Template, warn_if_outdated
from mindlatch.recordings import Contact, Recording, RecordingLike, as_recording, check_usable, match_channels
from mindlatch.verdict import (
    NO_CONTACT,
    POOR_SIGNAL,
    TOO_LITTLE_SIGNAL,
    Candidate,
    Identification,
    Outcome,
    Verdict,
)
from mindlatch_export.front_end import RATE_HZ, SETTLING_SECONDS
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Windowing
from mindlatch_protocol.limits import CONTACT_WAIT_SECONDS, SHORTEST_PROBE_SECONDS, WAIT_FACTOR

_log = logging.getLogger(__name__)


def check_options(seconds: float, engine: str) -> None:
    check_engine(engine)
    check_seconds(seconds, SHORTEST_PROBE_SECONDS)


def check_window_fits(windowing: Windowing, seconds: float, *, argument: str = "seconds") -> None:
    window_seconds = windowing.length / RATE_HZ
    if seconds < window_seconds + SETTLING_SECONDS:
        raise InputError(
            f"This recipe's windows take {window_seconds:g} s, after a second of settling; "
            f"give `{argument}={math.ceil(window_seconds + SETTLING_SECONDS)}` or more."
        )


def check_anyone(templates: Sequence[Template]) -> None:
    if not templates:
        raise InputError("Nobody is enrolled; start with `mindlatch enrol`.")


def _check_no_code(templates: Sequence[Template]) -> None:
    for template in templates:
        if template.code is not None:
            raise needs_live(template.person)


def _lacks_contact(probe: Recording) -> bool:
    """A short wait for the headset to be put on is allowed, as it is live. Lifting it later is not."""
    if probe.contact is None:
        return False
    unworn = probe.contact == Contact.NONE
    begun = np.logical_or.accumulate(probe.usable())
    waited_s = np.count_nonzero(unworn) / probe.rate_hz
    return bool(unworn.any() and (unworn[begun].any() or not begun.any() or waited_s >= CONTACT_WAIT_SECONDS))


def probe_reach(seconds: float) -> float:
    """How much of a file's start a probe of that length can draw on, and so all that need be read."""
    check_seconds(seconds, SHORTEST_PROBE_SECONDS)
    return float(WAIT_FACTOR * seconds + 1)


def take_probe(recording: Recording, seconds: float) -> Array:
    """The first `seconds` of usable signal, with NaN for what is left out. Raises `SignalError` if unfit."""
    wanted = round(seconds * recording.rate_hz)
    probe = recording.cut(0, WAIT_FACTOR * wanted)
    probe = probe.cut(0, int(np.searchsorted(np.cumsum(probe.usable()), wanted)) + 1)
    microvolts = usable_microvolts(probe)
    if _lacks_contact(probe):
        raise SignalError(
            f"The electrodes were off the skin in {probe.source}; refit the headset.", NO_CONTACT
        )
    usable = int(probe.usable().sum())
    if probe.samples < wanted - 1:
        raise SignalError(
            f"{probe.source} holds {probe.seconds:.1f} s and the probe takes {seconds:g} s; record more.",
            TOO_LITTLE_SIGNAL,
        )
    if usable < wanted - 1:
        is_poor = probe.contact is not None and (probe.contact == Contact.POOR).any()
        raise SignalError(
            f"Only {math.floor(10 * usable / probe.rate_hz) / 10} s of {probe.source} is usable, "
            f"of {seconds:g} s; record more, and check the contact and the link.",
            POOR_SIGNAL if is_poor else TOO_LITTLE_SIGNAL,
        )
    check_usable(probe)
    return microvolts


def _scores(templates: Sequence[Template], recording: Recording, seconds: float, engine: str) -> list[float]:
    """`templates` share one extractor, and `recording` holds its inputs."""
    check_window_fits(templates[0].extractor.windowing, seconds)
    probe = take_probe(recording, seconds)
    graphs = [template.graph(Source.of(recording)) for template in templates]
    scores: list[float] = matcher(engine, graphs, headset=recording.headset)(probe).tolist()
    if not all(map(math.isfinite, scores)):
        raise SignalError(
            f"The signal from {recording.source} is mostly flat or broken up; refit the headset.", POOR_SIGNAL
        )
    return scores


def _warn_uncalibrated(template: Template, source: Source) -> None:
    warn_if_outdated(template)
    if not template.calibrated:
        _log.warning(f"The threshold for '{template.person}' is not calibrated: strangers may get in often.")
    elif not source.is_like(template.source):
        _log.warning(
            f"'{template.person}' was enrolled on {template.source} and this is {source}, "
            "so the threshold is not calibrated."
        )


def verify(
    template: Template,
    recording: RecordingLike,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
) -> Verdict:
    """Judge the first `seconds` of `recording`: a `Recording`, a path or an MNE Raw.

    Signal that allows no decision gives a retry, not an error.
    """
    check_options(seconds, engine)
    _check_no_code([template])
    recording = match_channels(as_recording(recording), template.channels)
    graph = template.graph(Source.of(recording))
    threshold = graph.threshold(seconds)
    try:
        (score,) = _scores([template], recording, seconds, engine)
    except SignalError as refusal:
        return retry_verdict(template, refusal, seconds=seconds, source=Source.of(recording))
    _warn_uncalibrated(template, Source.of(recording))
    return Verdict(
        person=template.person,
        outcome=Outcome.MATCH if score >= threshold else Outcome.NO_MATCH,
        score=score,
        threshold=threshold,
        calibrated=graph.calibrated,
    )


def retry_verdict(
    template: Template, refusal: SignalError, *, seconds: float, source: Source | None = None
) -> Verdict:
    graph = template.graph(source)
    return Verdict(
        person=template.person,
        outcome=Outcome.RETRY,
        threshold=graph.threshold(seconds),
        calibrated=graph.calibrated,
        reason=refusal.reason,
        detail=str(refusal),
    )


def retry_identification(refusal: SignalError) -> Identification:
    return Identification(outcome=Outcome.RETRY, reason=refusal.reason, detail=str(refusal))


def _comparable(
    templates: Sequence[Template], recording: Recording
) -> list[tuple[list[Template], Recording]]:
    """The templates that the recording has channels for, grouped by extractor."""
    groups: dict[str, list[Template]] = {}
    for template in templates:
        groups.setdefault(fingerprint(template.extractor), []).append(template)
    comparable, misfits = [], []
    for group in groups.values():
        try:
            comparable.append((group, match_channels(recording, group[0].channels)))
        except InputError as error:
            misfits.append((group, error))
    if not comparable:
        raise misfits[0][1]
    for group, misfit in misfits:
        _log.warning(f"Left out {', '.join(template.person for template in group)}: {misfit}")
    return comparable


def identify(
    templates: Sequence[Template],
    recording: RecordingLike,
    *,
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
) -> Identification:
    """Rank the people of `templates`, and name the first if they pass their threshold.

    People are ranked by how far the score is above their threshold, since models may differ.
    """
    check_options(seconds, engine)
    check_anyone(templates)
    _check_no_code(templates)
    recording = as_recording(recording)
    source, ranking = Source.of(recording), []
    for group, matched in _comparable(templates, recording):
        try:
            scores = _scores(group, matched, seconds, engine)
        except SignalError as refusal:
            return retry_identification(refusal)
        ranking += [
            (template, template.graph(source), score) for template, score in zip(group, scores, strict=True)
        ]
    ranking.sort(key=lambda entry: entry[1].threshold(seconds) - entry[2])
    candidates = tuple(
        Candidate(
            rank=rank,
            person=template.person,
            score=score,
            threshold=graph.threshold(seconds),
            calibrated=graph.calibrated,
        )
        for rank, (template, graph, score) in enumerate(ranking, start=1)
    )
    best = candidates[0]
    if best.score >= best.threshold:
        _warn_uncalibrated(ranking[0][0], source)
        return Identification(outcome=Outcome.MATCH, person=best.person, candidates=candidates)
    return Identification(outcome=Outcome.NO_MATCH, candidates=candidates)
