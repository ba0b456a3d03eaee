"""The trials behind the blink code's figures, for its benchmark and its accuracy tests. All are seeded."""

import random
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mindlatch.codes import BlinkCode, BlinkShape
from mindlatch.codes._code import DIGITS, is_guessable
from mindlatch.codes._counts import microvolts_per_count, runs
from mindlatch.codes._cues import cue_of
from mindlatch.datasets import load_dataset
from mindlatch.engines.reference import score_rows
from mindlatch.evaluation.blocks import whole_blocks
from mindlatch.methods.base import extract_recording
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition._coded import eeg_template
from mindlatch.recognition.enrolment import make_template
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor, train_alone
from mindlatch_edge.blinks.code import Code
from mindlatch_edge.blinks.entry import END, SYMBOL, Entry
from support.junk import junk_signals
from support.real_blinks import SplicedWearer, learnt_shape

PROBE_S = 10
CODES = [code for code in map("".join, product(DIGITS, repeat=4)) if not is_guessable(code)]

_LATE_S = 0.025  # the host looks for signal every 50 ms, so on average a cue is this late


@dataclass(frozen=True)
class Entered:
    """One try. `seconds` includes the probe; the other times count from the first cue."""

    person: str
    code: Code
    is_right: bool
    is_wrong: bool
    seconds: float
    first_symbol_s: float
    blinks_s: list


class _RecordedEntry(Entry):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.peaks = []

    def _take_blink(self, peak):
        self.peaks.append(peak)
        super()._take_blink(peak)


def _enter(person, wearer, code, draw, *, led):
    start = wearer.take(0)
    stored, rate_hz = Code(code.record(start.channels, microvolts_per_count(start))), round(start.rate_hz)
    entry, first_symbol = _RecordedEntry([stored], rate_hz, len(start.channels), draw.randrange, led), 0
    while entry.cue != END:
        if entry.step():
            wearer.show_cue(cue_of(entry.cue, entry.round, entry.symbol, len(entry.digits)))
            first_symbol = first_symbol or (entry.cue == SYMBOL) * entry.frames
        for frames, counts in runs(wearer.take(round((entry.due_ms() / 1000 + _LATE_S) * rate_hz))):
            entry.feed(counts, frames)
    is_right = not entry.fault and stored.accepts(entry.digits)
    return Entered(
        person=person,
        code=stored,
        is_right=is_right,
        is_wrong=not (is_right or entry.fault),
        seconds=PROBE_S + entry.frames / rate_hz,
        first_symbol_s=first_symbol / rate_hz,
        blinks_s=[peak / rate_hz for peak in entry.peaks],
    )


def entries(takes, *, each, strays_per_minute=0, led=False):
    """About `each` entries by every person: from each of their files, with the size learnt on each.

    The size is learnt on a file's even blinks, and only odd ones are entered.
    """
    draw, results = random.Random(0), []
    shapes = [learnt_shape(take.half(0)) for take in takes]
    for person in sorted({take.person for take in takes}):
        own = [index for index, take in enumerate(takes) if take.person == person]
        pairs = list(product(own, own))
        draw.shuffle(pairs)
        for number in range(each):
            learnt, entered = pairs[number % len(pairs)]
            digits = draw.choice(CODES)
            wearer = SplicedWearer(
                takes[entered].half(1), digits, strays_per_minute=strays_per_minute, seed=draw.getrandbits(32)
            )
            code = BlinkCode.of(digits, shapes[learnt])
            results.append(_enter(person, wearer, code, draw, led=led))
    return results


def share_right(results):
    """Of all entries, and of the worst person's."""
    by_person = defaultdict(list)
    for result in results:
        by_person[result.person].append(result.is_right)
    return np.mean([result.is_right for result in results]), min(map(np.mean, by_person.values()))


def _replay(recorded, draw, *, led, from_first_symbol):
    """Whether it gets in, and whether it counts. Cues cannot change what the detector finds in a recording,
    so the blinks that it found are handed straight to the rounds, on a clock of milliseconds."""
    entry = Entry([recorded.code], 1000, 4, draw.randrange, led)
    waiting, shift_s = list(recorded.blinks_s), None if from_first_symbol else 0
    while entry.step() and entry.cue != END:
        if shift_s is None and entry.cue == SYMBOL:
            shift_s = entry.frames / 1000 - recorded.first_symbol_s
        entry.frames += entry.due_ms() + round(1000 * _LATE_S)
        while (
            waiting and shift_s is not None and (peak := round(1000 * (waiting[0] + shift_s))) < entry.frames
        ):
            entry._take_blink(peak)
            del waiting[0]
    return not entry.fault and recorded.code.accepts(entry.digits), not entry.fault or entry.counts


def replays_let_in(results, tries, *, led, from_first_symbol=False):
    """The share of counted tries that a recording of a right entry wins, taking its EEG to pass."""
    draw, right = random.Random(1), [result for result in results if result.is_right]
    outcomes = [
        _replay(right[number % len(right)], draw, led=led, from_first_symbol=from_first_symbol)
        for number in range(tries)
    ]
    won, counted = np.sum(outcomes, axis=0)
    return won / counted


@dataclass(frozen=True)
class Scores:
    """One fold's scores, less the lenient threshold that each was held to."""

    owners: np.ndarray
    strangers: np.ndarray
    junk: np.ndarray


def lenient_scores(folder, channels):
    """`Scores` for each fold, by whether there is a cohort. Probes are scored from cold, by the protocol."""
    dataset = load_dataset(folder)
    extractor, source = prepare_extractor(dataset, DEFAULT, channels)
    sessions, fold_of = extract_sessions(dataset, extractor), {e.person: e.fold for e in dataset.entries}
    code = BlinkCode.of(CODES[0], BlinkShape(channels=tuple(channels[:1]), sign=1, microvolts=100))

    def rows_of(recording):
        windows = extract_recording(extractor, recording.cut(0, round(PROBE_S * recording.rate_hz)))
        return windows.kept(extractor) if len(windows) else None

    results = {True: [], False: []}
    for seed, fold in enumerate(sorted(filter(None, set(fold_of.values())))):
        model = fit_model(
            DEFAULT, [session for session in sessions if fold_of[session.person] != fold], source
        )
        probes = [
            (entry.person, entry.session, rows_of(block))
            for entry in dataset.entries
            if entry.fold == fold
            for _, block in whole_blocks(dataset.read(entry, channels), PROBE_S)
        ]
        junk = junk_signals(channels, rate_hz=source.rate_hz, seed=seed).values()
        probes += [(None, None, rows_of(signal)) for signal in junk]
        for has_cohort, folds in results.items():
            margins = defaultdict(list)
            for session in (session for session in sessions if fold_of[session.person] == fold):
                fitted = model if has_cohort else train_alone([session], source)
                template = eeg_template(replace(make_template(session.person, [session], fitted), code=code))
                threshold = template.calibration.thresholds[PROBE_S]
                for person, name, rows in probes:
                    if (person, name) != (session.person, session.name):
                        score = -np.inf if rows is None else score_rows(template.steps, rows)
                        margins[person and person == session.person].append(score - threshold)
            folds.append(Scores(*(np.array(margins[kind]) for kind in (True, False, None))))
    return results


def passing(folds, kind):
    return np.mean(np.concatenate([getattr(fold, kind) for fold in folds]) >= 0)


def passing_held_out(folds, kind, *, aim=0.92):
    """With the threshold moved to where it passes `aim` of the owners' tries in the other folds alone."""
    passed = []
    for fold in folds:
        others = np.concatenate([other.owners for other in folds if other is not fold])
        passed.append(getattr(fold, kind) >= np.quantile(others, 1 - aim, method="lower"))
    return np.mean(np.concatenate(passed))
