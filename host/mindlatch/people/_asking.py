"""Verifying and identifying people who have a blink code: still EEG first, and then the rounds.

The EEG is scored before the rounds, so that poor signal costs no entry. Nothing acts on the score until the
last round is over.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

from mindlatch.codes._code import BlinkCode
from mindlatch.codes._cues import ShowCue, check_can_show
from mindlatch.codes._entering import Reading
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import InputError, SignalError
from mindlatch.headsets import Observer, gather_probe
from mindlatch.people._lockout import counted, wait_seconds
from mindlatch.recognition import verification
from mindlatch.recognition._coded import eeg_template
from mindlatch.recognition.template import Template
from mindlatch.recordings import Recording, as_recording
from mindlatch.store.store import Store
from mindlatch.verdict import Candidate, Identification, Outcome, Verdict

_log = logging.getLogger(__name__)


def _code_of(template: Template) -> BlinkCode:
    assert template.code is not None
    return template.code


def _judge_eeg(template: Template, probe: Recording, seconds: float, engine: str) -> Verdict:
    verdict = verification.verify(eeg_template(template), probe, seconds=seconds, engine=engine)
    if verdict.outcome is Outcome.RETRY:
        raise SignalError(str(verdict.detail), str(verdict.reason))
    return verdict


def _read_entry(
    templates: Sequence[Template], wearing: Wearing, show_cue: ShowCue, *, patient: bool = True
) -> list[bool]:
    """Run the rounds, and say of each person whether it was their code."""
    codes = [_code_of(template) for template in templates]
    reading = Reading(codes, wearing, patient=patient)
    reading.run(show_cue)
    return [reading.is_right(code) for code in codes]


def verify_with_code(
    template: Template,
    wearing: Wearing,
    *,
    seconds: float,
    engine: str,
    channels: Sequence[str] | None,
    observe: Observer | None,
    show_cue: ShowCue | None,
    store: Store,
    patient: bool = True,
) -> tuple[Verdict, Recording | None]:
    """One counted try. Returns the verdict, and the still signal if there was enough of it.

    Unless it is `patient`, a first round with no blink ends it with a retry.
    """
    person, probe = template.person, None
    show = check_can_show(person, show_cue)

    def attempt() -> Verdict:
        nonlocal probe
        try:
            live = gather_probe(
                wearing, seconds=seconds, channels=channels or template.channels, observe=observe
            )
            probe = as_recording(live, channels=channels)
            eeg = _judge_eeg(template, probe, seconds, engine)
            (is_right,) = _read_entry([template], wearing, show, patient=patient)
        except SignalError as refusal:
            return verification.retry_verdict(eeg_template(template), refusal, seconds=seconds)
        return eeg if eeg and is_right else replace(eeg, outcome=Outcome.NO_MATCH, score=None)

    def locked(wait: int) -> Verdict:
        return Verdict(person=person, outcome=Outcome.LOCKED, wait_seconds=wait)

    return counted(store, person, attempt, locked), probe


def locked_identification(wait: int) -> Identification:
    return Identification(outcome=Outcome.LOCKED, wait_seconds=wait)


def identify_with_code(
    templates: Sequence[Template],
    wearing: Wearing,
    probe: Recording,
    nobody: Identification,
    *,
    seconds: float,
    engine: str,
    show_cue: ShowCue,
    store: Store,
) -> Identification:
    """One counted try for all of `templates`. `nobody` is the answer so far, from those who have no code."""
    judged, misfits = [], []
    for template in templates:
        try:
            _code_of(template).record(wearing.sample.channels, 1)
            judged.append((template, _judge_eeg(template, probe, seconds, engine)))
        except InputError as misfit:
            misfits.append((template.person, misfit))
    if not judged and not nobody.candidates:
        raise misfits[0][1]
    for person, error in misfits:
        _log.warning(f"Left out {person}: {error}")

    def attempt() -> Identification:
        right = _read_entry([template for template, _ in judged], wearing, show_cue)
        passed = [
            Candidate(
                rank=1, person=eeg.person, score=eeg.score, threshold=eeg.threshold, calibrated=eeg.calibrated
            )
            for (_, eeg), is_right in zip(judged, right, strict=True)
            if eeg and is_right and eeg.score is not None and eeg.threshold is not None
            if not wait_seconds(store, eeg.person)
        ]
        if not passed:
            return nobody
        best = max(passed, key=lambda candidate: candidate.score - candidate.threshold)
        return Identification(outcome=Outcome.MATCH, person=best.person, candidates=(best,))

    if not judged:
        return nobody
    return counted(store, None, attempt, locked_identification, has_failed=bool(nobody.candidates))
