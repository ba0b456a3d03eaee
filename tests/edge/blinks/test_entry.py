import random
from array import array
from collections import Counter

import pytest

from mindlatch.codes import BlinkCode, BlinkShape, SimulatedWearer
from mindlatch.codes._counts import runs
from mindlatch.codes._cues import cue_of
from mindlatch.simulation import simulate
from mindlatch_edge.blinks import entry as rules
from mindlatch_edge.blinks.code import Code
from mindlatch_edge.blinks.draws import Draws
from mindlatch_edge.blinks.entry import END, PAUSE, REPEAT, SYMBOL, Entry

RATE_HZ = 128
STILL = simulate(1, seconds=20, rate_hz=RATE_HZ, blinks=False)


def code_of(digits):
    return Code(
        BlinkCode.of(digits, BlinkShape(channels=("Fp1",), sign=1, microvolts=110)).record(["Fp1"], 0.125)
    )


def run(digits, *, codes=("3615",), led=False, patient=True, meddle=lambda entry, wearer: None):
    """The entry, and each cue with its frame. `meddle` is called at each cue."""
    wearer, cues = SimulatedWearer(STILL, digits), []
    entry = Entry([*map(code_of, codes)], RATE_HZ, 1, random.Random(0).randrange, led, patient)
    while entry.cue != END:
        if entry.step():
            cues.append((entry.cue, entry.round, entry.symbol, entry.frames))
            wearer.show_cue(cue_of(entry.cue, entry.round, entry.symbol, len(entry.digits)))
            meddle(entry, wearer)
        for frames, counts in runs(wearer.take(entry.due_ms() * RATE_HZ // 1000 + 1)):
            entry.feed(counts, frames)
    return entry, cues


def orders(cues):
    symbols = [symbol for kind, _, symbol, _ in cues if kind == SYMBOL]
    return [tuple(symbols[at : at + 6]) for at in range(0, len(symbols), 6)]


@pytest.mark.parametrize("led", [False, True])
def test_no_cue_and_no_timing_depends_on_the_digits(led):
    (right, cues), (wrong, other_cues) = run("3615", led=led), run("4126", led=led)
    assert cues == other_cues
    assert [code_of("3615").accepts(entry.digits) for entry in (right, wrong)] == [True, False]
    assert list(wrong.digits) == [4, 1, 2, 6]
    assert all(sorted(order) == [1, 2, 3, 4, 5, 6] for order in orders(cues))
    assert set(orders(cues)) == {(1, 2, 3, 4, 5, 6)} if led else len(set(orders(cues))) == 4


def test_a_shorter_code_is_the_start_of_the_longest_entry():
    entry, _ = run("3615", codes=("3615", "242536"))
    assert (len(entry.digits), code_of("3615").accepts(entry.digits)) == (6, True)


@pytest.mark.parametrize(
    ("led", "patient", "showings"), [(False, True, 4), (True, True, 4), (False, False, 1)]
)
def test_with_no_blink_a_round_is_repeated_three_times_and_the_try_given_back(led, patient, showings):
    entry, cues = run("", led=led, patient=patient)
    assert (entry.fault, entry.counts, len(orders(cues))) == (rules.NO_BLINK, False, showings)
    assert {number for _, number, _, _ in cues} == {1}
    assert entry.frames * 1000 / RATE_HZ < rules.longest_ms(4, led)


@pytest.mark.parametrize("led", [False, True])
def test_blinks_at_several_digits_end_in_a_retry_that_counts_only_with_the_led(led):
    entry, _ = run("3615", led=led, meddle=lambda entry, wearer: entry.symbol == 2 and wearer._answer())
    assert (entry.fault, entry.counts) == (rules.SEVERAL_BLINKS, led)


def test_blinks_in_the_pauses_are_free():
    entry, _ = run("3615", meddle=lambda entry, wearer: entry.cue == PAUSE and wearer._answer())
    assert (list(entry.digits), entry.repeats) == ([3, 6, 1, 5], 0)


@pytest.mark.parametrize(
    ("lost", "repeated", "fault"), [(2, [], 0), (40, [2], 0), (300, [], rules.SIGNAL_LOST)]
)
def test_lost_signal_repeats_its_round_or_ends_the_entry(lost, repeated, fault):
    def lose(entry, wearer):
        if (entry.round, entry.symbol, entry.repeats) == (2, 1, 0):
            entry.gap(wearer.take(lost).samples)

    entry, cues = run("3615", meddle=lose)
    assert [number for kind, number, _, _ in cues if kind == REPEAT] == repeated
    assert (entry.fault, code_of("3615").accepts(entry.digits)) == (fault, not fault)


def test_a_flat_line_ends_the_entry():
    def rail(entry, wearer):
        if entry.round == 2:
            entry.feed(array("i", [2047] * 3 * RATE_HZ), 3 * RATE_HZ)

    assert run("3615", meddle=rail)[0].fault == rules.SIGNAL_LOST


def test_draws_are_even_and_depend_on_key_and_nonce():
    def drawn(key, nonce):
        draws = Draws(key, nonce)
        return tuple(draws.below(6) for _ in range(1200))

    assert len({drawn(b"k", b"1"), drawn(b"k", b"1"), drawn(b"k", b"2"), drawn(b"j", b"1")}) == 3
    assert all(150 < Counter(drawn(b"k", b"1"))[value] < 250 for value in range(6))


@pytest.mark.parametrize("record", [b"", bytes(56), b"\x09" + bytes(55), b"\x04" + bytes(56)])
def test_a_record_that_is_none_is_refused(record):
    with pytest.raises(ValueError, match="code"):
        Code(record)
