"""Thresholds, and the error rates to expect of them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from mindlatch._progress import Progress, quiet
from mindlatch.methods.base import Scorer, Session
from mindlatch.recognition.trials import Trials, run_trials
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

PROBE_LENGTHS = (5, 10, 20, 30, 60)

# With a blink code, the owner should pass nine times in ten on another day. Few cohorts have two days of
# anybody, so the threshold is set on strangers, at the share that came to that on `forehead`.
LENIENT_FMR = 0.6

_CONFUSIONS = 10  # pairs of people; it pins a rate down to about a third of itself
_USUAL_FMR = 0.05
_USUAL_WEIGHTS = {5: 0.75, 21: 0.0}  # by people: the weight of a scorer's usual threshold against their own
_MIN_OWNERS = 3  # an error rate is not quoted from fewer people
_DAY = re.compile(r"(?<![0-9])((?:19|20)[0-9]{2})[-_.]?([0-9]{2})[-_.]?([0-9]{2})(?![0-9])")


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """Thresholds, and the error rates to expect of them with 10 s probes.

    Attributes:
        thresholds: The least score that matches, by seconds of probe.
        calibrated: Whether they were set on other people with this kind of headset.
        target_fmr: The share of strangers' tries that was asked for.
        fmr: The share of strangers' tries to expect to match, or None if no stranger was measured.
        fnmr: The share of owners' tries that failed in another session, or None if not measured.
        across_days: Whether those sessions are known to be of different days.
        people: The size of the cohort.
        lenient_thresholds: The thresholds that go with a blink code. None if made by the first release.
    """

    thresholds: Mapping[int, float]
    calibrated: bool
    target_fmr: float
    fmr: float | None = None
    fnmr: float | None = None
    across_days: bool = False
    people: int = 0
    lenient_thresholds: Mapping[int, float] | None = None

    @property
    def supported(self) -> bool:
        """Whether the cohort was large enough to show a rate as low as `target_fmr`."""
        return self.people >= people_needed(self.target_fmr)

    def expectations(self) -> list[str]:
        """Say what a user should expect.

        Returns:
            Plain sentences on both error rates.
        """
        if self.fmr is None:
            return [
                "How often a stranger gets in is unknown: no other people were measured.",
                "On public recordings it was up to one try in eight, and far more for some templates.",
                "How often you are turned away on another day is unknown too: expect most tries.",
            ]
        lines = [f"A stranger gets in on {_about(self.fmr)} of 10 s tries, going by {self.people} people."]
        if not self.supported:
            lines.append(_too_small(self.people, self.target_fmr))
        if self.fnmr is None:
            lines.append(
                "How often the owner is turned away was not measured, across days or at all: "
                f"that takes {_MIN_OWNERS} people with two sessions each."
            )
        else:
            when = "measured across days" if self.across_days else "not measured across days: expect worse"
            lines.append(f"The owner is turned away on {_about(self.fnmr)} of 10 s tries, {when}.")
        if not self.calibrated:
            lines.append("These rates are for the cohort's headset. On this one they are unknown.")
        return lines


def _about(rate: float) -> str:
    return "under 1%" if rate < 0.01 else f"about {rate:.0%}"


def people_needed(fmr: float) -> int:
    """The smallest cohort in which enough pairs of people are expected to be confused at this rate.

    False matches come from pairs who are alike, so more probes of the same people show little more.
    """
    return math.ceil((1 + math.sqrt(1 + 8 * _CONFUSIONS / fmr)) / 2)


def _too_small(people: int, fmr: float) -> str:
    return (
        f"A cohort of {people} people is too small to support a false-match rate of {fmr * 100:g}%, "
        f"which takes about {people_needed(fmr)}: strangers may get in far more often."
    )


def session_day(name: str) -> date | None:
    """The date in a session's name, such as `20170407` or `2017-04-07T10:30`."""
    found = _DAY.search(name)
    try:
        return date(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def _on_different_days(first: str, second: str) -> bool:
    days = session_day(first), session_day(second)
    return None not in days and days[0] != days[1]


def _owner_errors(trials: Trials, threshold: float) -> tuple[float | None, bool]:
    """The share of owners' tries that fail, and whether it is across days, as it is wherever it can be."""
    dated = [owner for owner in trials.owners if _on_different_days(owner.enrolled, owner.probed)]
    for owners, across_days in ((dated, True), (trials.owners, False)):
        if len({owner.person for owner in owners}) >= _MIN_OWNERS:
            return float(np.mean(np.concatenate([owner.scores for owner in owners]) < threshold)), across_days
    return None, False


def threshold_for(strangers: Array, fmr: float) -> float:
    """The lowest threshold that at most the share `fmr` of these scores reach, even where many are equal."""
    ranked = np.sort(strangers)[::-1]
    refused = ranked[int(fmr * len(ranked))]
    above = ranked[ranked > refused]
    margin = 1e-3 * max(float(ranked.std()), abs(refused), 1.0)
    return float((refused + above[-1]) / 2 if len(above) else refused + margin)


def _aim(fmr: float, people: int) -> float:
    """The rate to aim at on the cohort: a standard error under `fmr`, as other people will differ by chance.

    The margin fades for a cohort that is too small for `fmr`. Its threshold already rests on the one or two
    pairs who are most alike, and a stricter one would only shut the owner out.
    """
    confusions = fmr * math.comb(people, 2)
    return fmr * (1 - min(1, confusions / _CONFUSIONS) / math.sqrt(max(confusions, _CONFUSIONS)))


def _thresholds(trials: Trials, fmr: float) -> dict[int, float]:
    """A length that the sessions cannot fill is tried on whole sessions, then made stricter by the trend.

    The noise in a probe falls as 1 / seconds, so that is the scale on which the trend is a line.
    """
    thresholds = {seconds: threshold_for(scores, fmr) for seconds, scores in trials.strangers.items()}
    filled = [seconds for seconds in PROBE_LENGTHS if seconds <= trials.typical_seconds]
    if len(filled) >= 2:
        shorter, longer = filled[-2:]
        slope = (thresholds[longer] - thresholds[shorter]) / (1 / shorter - 1 / longer)
        for seconds in PROBE_LENGTHS[len(filled) :]:
            thresholds[seconds] += max(0.0, slope) * (1 / trials.typical_seconds - 1 / seconds)
    return thresholds


def _pull(usual: float | None, trials: Trials, people: int) -> float:
    """How far to move the thresholds toward the scorer's usual one.

    Five people make ten pairs, so their own threshold is largely chance. It errs to the strict side too,
    since each trial is fitted on only three of them.
    """
    if usual is None:
        return 0.0
    measured = threshold_for(trials.strangers[DEFAULT_PROBE_SECONDS], _aim(_USUAL_FMR, people))
    return float(np.interp(people, list(_USUAL_WEIGHTS), list(_USUAL_WEIGHTS.values()))) * (usual - measured)


def calibrate(
    scorer: Scorer, cohort: Sequence[Session], *, fmr: float, jobs: int = 1, progress: Progress = quiet
) -> Calibration:
    """Set thresholds on cohort people who are left out of the fit, a few at a time."""
    people = len({session.person for session in cohort})
    trials = run_trials(scorer, cohort, PROBE_LENGTHS, jobs=jobs, progress=progress)
    pull = _pull(scorer.usual_threshold(cohort[0]), trials, people)
    thresholds = {seconds: level + pull for seconds, level in _thresholds(trials, _aim(fmr, people)).items()}
    threshold = thresholds[DEFAULT_PROBE_SECONDS]
    fnmr, across_days = _owner_errors(trials, threshold)
    measured = float(np.mean(trials.strangers[DEFAULT_PROBE_SECONDS] >= threshold))
    return Calibration(
        thresholds=thresholds,
        calibrated=True,
        target_fmr=fmr,
        fmr=max(measured, fmr) if pull else measured,
        fnmr=fnmr,
        across_days=across_days,
        people=people,
        lenient_thresholds={
            seconds: min(threshold_for(trials.strangers[seconds], LENIENT_FMR), usual)
            for seconds, usual in thresholds.items()
        },
    )
