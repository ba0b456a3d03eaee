"""The figures that an evaluation reports. Every rate is a share from 0 to 1, or NaN with no trials."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.identification import rank_people
from mindlatch.evaluation.metrics import equal_error, interval, pooled_scores, resampled_equal_errors


@dataclass(frozen=True, kw_only=True)
class PersonRates:
    """At the fixed threshold: how often `person` is turned away (`fnmr`), how often others pass for them
    (`fmr`), and how often they pass for others (`fmr_as_impostor`)."""

    person: str
    genuine_trials: int
    impostor_trials: int
    fnmr: float
    fmr: float
    fmr_as_impostor: float


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The error rates of an evaluation, as shares from 0 to 1.

    Attributes:
        people: How many were tested.
        genuine_trials: Probes tried against their own person's templates.
        impostor_trials: Probes tried against other people's.
        eer: The equal error rate, at one threshold that is found afterwards.
        eer_interval: Its 95% confidence interval, from resampling people.
        eer_threshold: That threshold.
        fmr: The false match rate (FAR), at the thresholds that were fixed beforehand.
        fnmr: The false non-match rate (FRR), at the same thresholds.
        hter: The mean of `fmr` and `fnmr`.
        intruder_fmr: `fmr` for people outside the training data. NaN unless the set-up has known impostors.
        probes: How many were tried.
        refused_probes: How many of them got no score.
        enrolments: How many were tried.
        refused_enrolments: How many of them gave no template.
        refusals: The refused probes and enrolments, counted by reason.
        rank1: How often a probe's own person scores highest.
        kappa: Cohen's kappa of that identification.
        gallery_people: How many people it chose from, on average.
        enrolment_seconds: The mean usable length of an enrolment.
        usability: Yang's usability score.
        cmc: How often the right person is among the first 1, 2, 3 and so on.
        per_person: Each person's rates.
    """

    people: int
    genuine_trials: int
    impostor_trials: int
    eer: float
    eer_interval: tuple[float, float]
    eer_threshold: float
    fmr: float
    fnmr: float
    hter: float
    intruder_fmr: float
    probes: int
    refused_probes: int
    enrolments: int
    refused_enrolments: int
    refusals: Mapping[str, int]
    rank1: float
    kappa: float
    gallery_people: float
    enrolment_seconds: float
    usability: float
    cmc: tuple[float, ...]
    per_person: tuple[PersonRates, ...]


def usability_score(
    *, people: float, rank1: float, enrolment_seconds: float, electrodes: int, probe_seconds: float
) -> float:
    """Yang's U (2015, equation 2.8): more people told apart, for less time and fewer electrodes."""
    return people * rank1 * 100 / (enrolment_seconds + electrodes * probe_seconds)


def _share(count: float, total: float) -> float:
    return float(count / total) if total else float("nan")


def false_match_rate(matrices: Sequence[ScoreMatrix]) -> float:
    matches = sum(int((matrix.matched & matrix.impostor).sum()) for matrix in matrices)
    return _share(matches, sum(int(matrix.impostor.sum()) for matrix in matrices))


def _per_person(matrices: Sequence[ScoreMatrix]) -> tuple[PersonRates, ...]:
    # Errors, then trials: as oneself, as the impostors' target, and as an impostor.
    tallies: defaultdict[str, np.ndarray] = defaultdict(lambda: np.zeros((3, 2), dtype=int))
    for matrix in matrices:
        own = np.stack([matrix.genuine & ~matrix.matched, matrix.genuine])
        others = np.stack([matrix.impostor & matrix.matched, matrix.impostor])
        for row, reference in enumerate(matrix.references):
            tallies[reference.person][:2] += own[:, row].sum(axis=1), others[:, row].sum(axis=1)
        for probe, counts in zip(matrix.probes, others.sum(axis=1).T, strict=True):
            tallies[probe.person][2] += counts
    return tuple(
        PersonRates(
            person=person,
            genuine_trials=int(own[1]),
            impostor_trials=int(targeted[1]),
            fnmr=_share(*own),
            fmr=_share(*targeted),
            fmr_as_impostor=_share(*posing),
        )
        for person, (own, targeted, posing) in sorted(tallies.items())
    )


def summarise(
    matrices: Sequence[ScoreMatrix],
    intruders: Sequence[ScoreMatrix],
    *,
    electrodes: int,
    probe_seconds: float,
) -> Summary:
    """`matrices` must hold genuine trials and impostor trials."""
    genuine, impostor = pooled_scores(matrices)
    eer, eer_threshold = equal_error(genuine, impostor)
    low, high = interval(resampled_equal_errors(matrices))
    fmr = false_match_rate(matrices)
    fnmr = _share(sum(int((matrix.genuine & ~matrix.matched).sum()) for matrix in matrices), len(genuine))
    probes = {probe for matrix in matrices for probe in matrix.probes}
    references = {
        (each.person, each.session): each for matrix in matrices for each in matrix.references
    }.values()
    refused_probes = [probe.refusal for probe in probes if probe.refusal]
    refused_enrolments = [reference.refusal for reference in references if reference.refusal]
    enrolled = [reference.seconds for reference in references if not reference.refusal]
    enrolment_seconds = _share(sum(enrolled), len(enrolled))
    ranking, per_person = rank_people(matrices), _per_person(matrices)
    return Summary(
        people=len(per_person),
        genuine_trials=len(genuine),
        impostor_trials=len(impostor),
        eer=eer,
        eer_interval=(min(low, eer), max(high, eer)),
        eer_threshold=eer_threshold,
        fmr=fmr,
        fnmr=fnmr,
        hter=(fmr + fnmr) / 2,
        intruder_fmr=false_match_rate(intruders),
        probes=len(probes),
        refused_probes=len(refused_probes),
        enrolments=len(references),
        refused_enrolments=len(refused_enrolments),
        refusals=dict(sorted(Counter(refused_probes + refused_enrolments).items())),
        rank1=ranking.cmc[0],
        kappa=ranking.kappa,
        gallery_people=ranking.people,
        enrolment_seconds=enrolment_seconds,
        usability=usability_score(
            people=ranking.people,
            rank1=ranking.cmc[0],
            enrolment_seconds=enrolment_seconds,
            electrodes=electrodes,
            probe_seconds=probe_seconds,
        ),
        cmc=ranking.cmc,
        per_person=per_person,
    )
