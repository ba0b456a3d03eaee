"""One round's templates, made as `enrol` makes them and probed as `verify` probes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mindlatch.datasets import Dataset, Entry
from mindlatch.engines import Matcher, matcher
from mindlatch.errors import SignalError
from mindlatch.evaluation._score_matrix import Probe, Reference
from mindlatch.evaluation.blocks import whole_blocks
from mindlatch.evaluation.setups import Enrolment, Round, Setup, Take
from mindlatch.methods.base import Recipe, Session
from mindlatch.recognition.enrolment import check_enough, make_template
from mindlatch.recognition.model import Model, Source
from mindlatch.recognition.template import Template
from mindlatch.recognition.training import fit_model, train_alone
from mindlatch.recognition.verification import take_probe
from mindlatch.recordings import Recording
from mindlatch.verdict import POOR_SIGNAL
from mindlatch_export.graph import Array


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What all the rounds of an evaluation share."""

    recipe: Recipe
    setup: Setup
    engine: str
    source: Source
    inputs: tuple[str, ...]
    probe_seconds: float
    fmr: float


def _template(
    enrolment: Enrolment, sessions: Mapping[Take, Session], model: Model | None, conditions: Conditions
) -> Template:
    own = [sessions[take] for take in enrolment.takes if take in sessions]
    if not own:
        raise SignalError(f"No file of '{enrolment.person}' can be enrolled.", "no usable file")
    check_enough(replace(own[0], recordings=tuple(windows for each in own for windows in each.recordings)))
    model = model or train_alone(own, conditions.source, fmr=conditions.fmr)
    # The features would only weigh on the workers that the template is sent to.
    return replace(make_template(enrolment.person, own, model), sessions=())


class Gallery:
    """Fits the round's model and enrols its people. It sees no probe until that is done."""

    def __init__(self, round_: Round, sessions: Mapping[Take, Session], conditions: Conditions) -> None:
        model = None
        if conditions.setup.has_cohort:
            cohort = [sessions[take] for take in round_.cohort if take in sessions]
            model = fit_model(conditions.recipe, cohort, conditions.source, fmr=conditions.fmr)
        self._conditions = conditions
        self._templates: dict[int, Template] = {}
        self._matchers: dict[Source, Matcher] = {}
        self.references: list[Reference] = []
        for row, enrolment in enumerate(round_.enrolments):
            known = Reference(person=enrolment.person, session=enrolment.session, tried_by=enrolment.tried_by)
            try:
                template = self._templates[row] = _template(enrolment, sessions, model, conditions)
            except SignalError as error:
                self.references.append(replace(known, refusal=error.reason))
            else:
                threshold = template.graph().threshold(conditions.probe_seconds)
                self.references.append(replace(known, threshold=threshold, seconds=template.usable_seconds))

    def _matcher(self, source: Source) -> Matcher:
        if source not in self._matchers:
            graphs = [template.graph(source) for template in self._templates.values()]
            # One at a time: a measured rate can differ in every file, and a matcher can be large.
            self._matchers = {source: matcher(self._conditions.engine, graphs, headset=source.headset)}
        return self._matchers[source]

    def _score(self, block: Recording) -> tuple[Array, str | None]:
        """A score per reference, and why the probe was refused, if it was."""
        scores = np.full(len(self.references), np.nan)
        try:
            microvolts = take_probe(block, self._conditions.probe_seconds)
        except SignalError as error:
            return scores, error.reason
        if not self._templates:
            return scores, None
        found = self._matcher(Source.of(block))(microvolts)
        scores[list(self._templates)] = np.where(np.isfinite(found), found, np.nan)
        return scores, POOR_SIGNAL if np.isnan(scores).all() else None

    def probe(self, dataset: Dataset, files: Sequence[Entry]) -> list[tuple[Probe, Array]]:
        """Score every block of `files`, each alone and from a cold start."""
        conditions, results = self._conditions, []
        for file in files:
            for start_s, block in whole_blocks(
                dataset.read(file, conditions.inputs),
                conditions.probe_seconds,
                second_half=conditions.setup.same_session,
            ):
                scores, refusal = self._score(block)
                probe = Probe(
                    person=file.person, session=file.session, path=file.name, start_s=start_s, refusal=refusal
                )
                results.append((probe, scores))
        return results
