"""Verifying and identifying with a code on the host, and the lockout."""

import time
from dataclasses import replace

import numpy as np
import pytest

import mindlatch
from mindlatch import BlinkCode, Contact, DeviceError, InputError, Outcome, SimulatedWearer
from mindlatch.recognition import verification
from mindlatch.simulation import simulate
from support.junk import junk_signals


def verify(source, who="ada", **options):
    return mindlatch.verify(who, source, **{"show_cue": getattr(source, "show_cue", None), **options})


def identify(source):
    return mindlatch.identify(None, source, show_cue=source.show_cue)


def failures(store, person="ada"):
    return store._failures(person)[0]


def spoilt(source, from_s, spoil):
    seconds = 0
    for block in source:
        seconds += block.seconds
        yield spoil(block) if seconds > from_s else block


def with_contact(contact):
    return lambda block: replace(block, contact=np.full(block.samples, contact, np.uint8))


def test_a_match_needs_both_and_a_mismatch_does_not_say_which_failed(store, wearer):
    store.save_code("ada", BlinkCode.of("3615", store.code("ada").shape, "normal"))
    owner = wearer()
    assert verify(owner).score > store.template("ada").calibration.thresholds[10]
    wrong_code, wrong_eeg = verify(wearer("3614")), verify(wearer(person=2))
    assert wrong_code == wrong_eeg
    assert (wrong_code.outcome, wrong_code.score, failures(store)) == (Outcome.NO_MATCH, None, 2)


def test_a_replay_fails_and_counts(store, wearer):
    store.save_code("ada", BlinkCode.of("36152442", store.code("ada").shape))
    owner = wearer("36152442")
    assert verify(owner)
    assert (verify(owner.replay()).outcome, failures(store)) == (Outcome.NO_MATCH, 1)


@pytest.mark.parametrize("engine", ["numpy", "onnx", "fixed"])
def test_the_lenient_threshold_is_lower_on_every_engine(store, wearer, ada, engine):
    verdict = verify(wearer(), engine=engine)
    assert verdict.threshold == ada.calibration.lenient_thresholds[10] < ada.calibration.thresholds[10]
    assert verdict.score == pytest.approx(mindlatch.verify(ada, wearer().take(1280)).score, abs=0.01)


@pytest.mark.parametrize("junk", ["white noise 20 uV", "sine 10 Hz in noise"])
def test_junk_fails_with_the_right_code(store, junk):
    source = SimulatedWearer(junk_signals(["Fp1"], rate_hz=256, seconds=20)[junk], "3615")
    assert verify(source).outcome is Outcome.NO_MATCH


def test_what_cannot_ask_refuses_and_costs_no_try(store, wearer):
    template, recording = store.template("ada"), simulate(1, session=1, seconds=12)
    again = mindlatch.enrol(
        "ada", recording, previous=replace(mindlatch.enrol("ada", simulate(1)), code=template.code)
    )
    for call in (
        lambda: mindlatch.verify("ada", recording),
        lambda: mindlatch.verify(template, recording),
        lambda: mindlatch.verify(again, recording),
        lambda: mindlatch.verify("ada", wearer()),
        lambda: mindlatch.identify(None, recording),
        lambda: mindlatch.identify([template], wearer()),
        lambda: verification.verify(template, recording),
        lambda: verification.identify([template], recording),
        lambda: list(mindlatch.watch("ada", recording)),
        lambda: list(mindlatch.watch(template, wearer())),
    ):
        with pytest.raises(InputError, match="'ada' has a blink code"):
            call()
    assert failures(store) == failures(store, None) == 0


def test_five_failures_lock_and_the_wait_doubles(store, wearer, monkeypatch):
    now = [1e9]
    monkeypatch.setattr(time, "time", lambda: now[0])
    store._save_failures("ada", 4, 0)
    assert verify(wearer("1256")).outcome is Outcome.NO_MATCH
    assert verify(wearer(), store.template("ada")).wait_seconds == 30
    now[0] += 30
    assert verify(wearer("")).outcome is Outcome.RETRY
    assert verify(wearer("1256")).outcome is Outcome.NO_MATCH
    now[0] -= 86400
    assert verify(wearer()).wait_seconds == 60
    now[0] += 60
    assert verify(wearer())
    assert failures(store) == 0


def test_a_try_is_counted_before_it_is_over(store, wearer):
    def stop(cue):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        verify(wearer(), show_cue=stop)
    assert failures(store) == 1


def test_a_broken_wearing_is_given_back_and_poor_contact_is_read_through(store, wearer):
    def fail(block):
        raise DeviceError("Unplugged.")

    def attempt(spoil):
        source = wearer()
        return verify(spoilt(source, 15, spoil), show_cue=source.show_cue)

    assert attempt(with_contact(Contact.NONE)).reason == "no contact"
    assert attempt(lambda block: replace(block, microvolts=block.microvolts * np.nan)).reason == "poor signal"
    assert verify([wearer().take(128 * 15)], show_cue=lambda cue: None).reason == "too little signal"
    with pytest.raises(DeviceError):
        attempt(fail)
    assert failures(store) == 0
    assert attempt(with_contact(Contact.POOR))


class HeldBack:
    """Releases whole seconds a second late, as a MindWave's reports do."""

    def __init__(self, wearer, unworn_from_s=np.inf):
        self.show_cue, self._wearer, self._unworn_from_s = wearer.show_cue, wearer, unworn_from_s

    def preview(self):
        return self._held.microvolts

    def __iter__(self):
        self._held, released_s = self._wearer.take(0), 0
        for block in self._wearer:
            self._held = replace(block, microvolts=np.hstack([self._held.microvolts, block.microvolts]))
            size = 128 * (self._held.seconds >= 2)
            released, self._held = self._held.cut(0, size), self._held.cut(size, self._held.samples)
            released_s += released.seconds
            yield with_contact(Contact.NONE if released_s > self._unworn_from_s else Contact.GOOD)(released)


def test_samples_that_are_held_back_are_judged_against_the_right_cues(store, wearer):
    owner = wearer()
    assert verify(HeldBack(owner))
    last_cue_s = owner._now / 128 - 2
    assert verify(HeldBack(wearer(), unworn_from_s=last_cue_s)).reason == "no contact"


def test_identify_tries_those_with_no_code_first_and_then_everyone_at_once(store, wearer, simulated_model):
    for name, person in (("bob", 2), ("cy", 3)):
        store.save_template(mindlatch.enrol(name, simulate(person, seconds=30), model=simulated_model))
    store.save_code("cy", BlinkCode.of("24253", store.code("ada").shape))
    assert mindlatch.identify(None, simulate(2, session=1, seconds=12)).person == "bob"
    assert identify(wearer("24253", 3)).person == "cy"
    store._save_failures(None, 2, 0)
    nobody = identify(wearer("1256"))
    assert (nobody.outcome, [each.person for each in nobody.candidates]) == (Outcome.NO_MATCH, ["bob"])
    assert identify(wearer("3615")).person == "ada"
    assert (failures(store, None), failures(store)) == (2, 0)

    store._save_failures("ada", 5, time.time())
    assert identify(wearer("3615")).outcome is Outcome.NO_MATCH
    store._save_failures(None, 5, time.time())
    assert identify(wearer("24253", 3)).outcome is Outcome.LOCKED
    assert identify(wearer("", 2)).person == "bob"
    mindlatch.unlock_person("ada")
    assert identify(wearer("3615")).person == "ada"


def test_an_unread_entry_stays_counted_once_those_with_no_code_have_failed(store, wearer, simulated_model):
    assert (identify(wearer("")).outcome, failures(store, None)) == (Outcome.RETRY, 0)
    store.save_template(mindlatch.enrol("bob", simulate(2, seconds=30), model=simulated_model))
    assert (identify(wearer("")).outcome, failures(store, None)) == (Outcome.RETRY, 1)
