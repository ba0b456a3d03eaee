"""Setting, practising, keeping and removing a code."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import mindlatch
from mindlatch import InputError, SignalError, SimulatedWearer, StoreError
from mindlatch.codes._code import check_digits
from mindlatch.codes._learning import learn_shape
from mindlatch.codes._wearing import Wearing
from mindlatch.recognition._coded import eeg_template
from mindlatch.simulation import simulate


def set_code(digits, source, **options):
    return mindlatch.set_code("ada", digits, source, show_cue=source.show_cue, **options)


@pytest.mark.parametrize(
    "digits",
    ["1111", "1234", "6543", "1234561", "361", "361524361", "3617", "3015", "36 15", "\u0663615", 3615],
)
def test_a_code_that_is_not_allowed_is_refused_unquoted(digits):
    with pytest.raises(InputError) as refusal:
        check_digits(digits)
    assert str(digits) not in str(refusal.value)


def test_a_code_is_saved_only_after_a_right_entry_and_never_in_the_clear(store, wearer):
    before = store.code("ada")
    with pytest.raises(SignalError, match="nothing was saved"):
        set_code("25314662", wearer("25314661"))
    with pytest.raises(SignalError, match="Blinks do not show"):
        mindlatch.set_code("ada", "2531", wearer(), show_cue=lambda cue: None)
    with pytest.raises(InputError, match="no channel Fp1"):
        set_code("2531", wearer(channels=["O1"]))
    assert store.code("ada") == before
    assert set_code("25314662", wearer("25314662"), eeg="normal") == []
    assert (store.code("ada").length, store.code("ada").eeg) == (8, "normal")
    assert not any(form in store.path.read_bytes() for form in (b"25314662", bytes([2, 5, 3, 1, 4, 6, 6, 2])))
    source = wearer("25314662")
    assert mindlatch.verify("ada", source, show_cue=source.show_cue)


def test_on_an_unknown_headset_the_channel_and_sign_are_found():
    source = SimulatedWearer(simulate(1, seconds=20, rate_hz=200, channels=["Ch1", "Ch2"], blinks=False))

    def blinking_downwards_on_ch2():
        still = source.replay()
        for block in source:
            quiet = still.take(block.samples).microvolts
            yield replace(block, microvolts=quiet - [[0], [1]] * (block.microvolts - quiet))

    shape = learn_shape(Wearing(blinking_downwards_on_ch2()), source.show_cue)
    assert (shape.channels, shape.sign) == (("Ch2",), -1)


@pytest.mark.parametrize(
    ("entered", "read", "advice"),
    [("2531", "2531", ""), ("2541", "2541", "read 4 for 3"), ("", "", "no blink")],
)
def test_practice_says_what_was_read_and_is_no_try(store, wearer, entered, read, advice):
    source = wearer(entered)
    practice = mindlatch.practise_code("ada", "2531", source, show_cue=source.show_cue)
    assert (practice.read, bool(practice), store._failures("ada")[0]) == (read, not advice, 0)
    assert [advice in line for line in practice.advice] == [True] * bool(advice)


def test_whatever_is_done_to_a_template_keeps_its_code(store, simulated_model):
    code, session = store.code("ada"), simulate(1, session=2, seconds=20, rate_hz=256)
    store.save_model("sim", simulated_model)
    store._save_failures("ada", 3, 0)
    for change in (
        lambda: mindlatch.enrol_in_store(store, "ada", session, model="sim"),
        lambda: mindlatch.drop_session("ada", 1),
        lambda: mindlatch.rebuild("ada", no_model=True),
        lambda: mindlatch.enrol_in_store(store, "ada", session, replace=True),
        lambda: mindlatch.rebuild("ada", model="sim"),
    ):
        assert change().code == store.code("ada") == code
    mindlatch.rename_person("ada", "eve")
    assert (store.template("eve").code, store._failures("eve")[0]) == (code, 3)


def test_a_model_with_no_lenient_threshold_gets_a_typical_one(store):
    template = store.template("ada")
    older = replace(template, calibration=replace(template.calibration, lenient_thresholds=None))
    assert eeg_template(older).calibration.thresholds[10] < 0 < older.calibration.thresholds[10]


def test_removing_goes_back_to_the_eeg_alone(store):
    mindlatch.remove_code("ada")
    assert mindlatch.verify("ada", simulate(1, session=1, seconds=12, rate_hz=256))
    with pytest.raises(InputError, match="no code"):
        mindlatch.remove_code("ada")


@pytest.mark.parametrize("damage", ["", "null", "[]", "{}", '{"shape": {"channels": []}}', b"\xff"])
def test_a_damaged_code_lets_nobody_in_and_can_be_removed(store, wearer, damage):
    with closing(sqlite3.connect(store.path)) as connection, connection:
        connection.execute("UPDATE people SET code = ?", [damage])
    with pytest.raises(StoreError, match="code of 'ada' is damaged"):
        mindlatch.verify("ada", wearer(), show_cue=print)
    mindlatch.remove_code("ada")
    assert store.code("ada") is None
