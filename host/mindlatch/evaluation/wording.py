"""The figures in words, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from itertools import compress

from mindlatch.evaluation.result import Evaluation
from mindlatch.recognition.calibration import people_needed

_FEW_PEOPLE = 20


def percent(share: float) -> str:
    return f"{share:.1%}" if math.isfinite(share) else "-"


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def span(low: float, high: float) -> str:
    return f"{100 * low:.1f} to {high:.1%}"


def labels(evaluations: Sequence[Evaluation]) -> list[str]:
    """A short name for each: whatever sets it apart, or else its recipe. A flattering one always says so."""
    traits = [
        (each.recipe, each.dataset, ",".join(each.channels), each.engine, f"{each.probe_seconds:g} s")
        for each in evaluations
    ]
    differing = [len(set(column)) > 1 for column in zip(*traits, strict=True)]
    names_setup = any(each.setup.name != "protocol" for each in evaluations)
    return [
        ", ".join(
            [*compress(own, differing)]
            + [each.setup.name + " (flattering)" * each.setup.flattering] * names_setup
        )
        or each.recipe
        for each, own in zip(evaluations, traits, strict=True)
    ]


def conditions(evaluations: Sequence[Evaluation]) -> list[str]:
    """What was measured: one sentence, unless the evaluations differ in more than recipe and set-up."""
    recipes = {each.recipe for each in evaluations}
    shared_recipe = f"recipe {min(recipes)}, " if len(recipes) == 1 else ""
    sentences = (
        f"{each.dataset} ({', '.join(each.channels)}): {each.summary.people} people in {each.folds} "
        f"fold{'s' * (each.folds != 1)}{' made by name' * each.made_folds}, {each.probe_seconds:g} s probes, "
        f"{shared_recipe}{each.engine} engine, threshold aimed at {100 * each.target_fmr:g}% FMR."
        for each in evaluations
    )
    return list(dict.fromkeys(sentences))


def figure_rows(evaluations: Sequence[Evaluation]) -> list[tuple[str, list[str]]]:
    """Each figure's name, and its value in each evaluation."""
    summaries = [evaluation.summary for evaluation in evaluations]
    rows = [
        ("Equal error rate (EER)", [percent(each.eer) for each in summaries]),
        ("EER, 95% interval", [span(*each.eer_interval) for each in summaries]),
        ("Impostors let in (FMR)", [percent(each.fmr) for each in summaries]),
        ("Intruders let in", [percent(each.intruder_fmr) for each in summaries]),
        ("Owners turned away (FNMR)", [percent(each.fnmr) for each in summaries]),
        ("Half total error (HTER)", [percent(each.hter) for each in summaries]),
        ("Rank-1 rate", [f"{percent(each.rank1)} among {each.gallery_people:.0f}" for each in summaries]),
        ("Kappa", [_number(each.kappa, 2) for each in summaries]),
        ("Usability score (U)", [_number(each.usability, 1) for each in summaries]),
        ("Genuine trials", [str(each.genuine_trials) for each in summaries]),
        ("Impostor trials", [str(each.impostor_trials) for each in summaries]),
        ("Refused probes", [f"{each.refused_probes} of {each.probes}" for each in summaries]),
        ("Refused enrolments", [f"{each.refused_enrolments} of {each.enrolments}" for each in summaries]),
    ]
    return [(name, values) for name, values in rows if set(values) != {"-"}]


def cautions(evaluations: Sequence[Evaluation]) -> list[str]:
    """What a reader must know before quoting the figures."""
    notes = []
    for evaluation in evaluations:
        setup, summary = evaluation.setup, evaluation.summary
        if setup.flattering:
            notes.append(f"{setup.name} is flattering, and not what a user meets. {setup.description}")
        elif not evaluation.across_days:
            notes.append(
                f"The sessions of {evaluation.dataset} are not known to be from different days (their names "
                "would be dates). Expect more errors on another day."
            )
        if not setup.has_cohort:
            notes.append(
                "no-cohort thresholds are not calibrated: they come from each person's own variation."
            )
        elif evaluation.cohort_people < (needed := people_needed(evaluation.target_fmr)):
            notes.append(
                f"A cohort of {evaluation.cohort_people} people is too small to support an FMR of "
                f"{100 * evaluation.target_fmr:g}%, which takes about {needed}."
            )
        if summary.people < _FEW_PEOPLE:
            notes.append(
                f"Only {summary.people} people were tested, so the figures and their interval are rough."
            )
        if summary.refusals:
            reasons = ", ".join(f"{reason} {count}" for reason, count in summary.refusals.items())
            notes.append(f"Refusals count as rejections. Their reasons: {reasons}.")
    return list(dict.fromkeys(notes))
