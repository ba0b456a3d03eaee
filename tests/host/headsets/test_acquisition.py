import itertools
from dataclasses import replace

import numpy as np
import pytest

from mindlatch.errors import DeviceError, InputError, SignalError
from mindlatch.headsets import _acquisition, gather_enrolment, gather_probe
from mindlatch.headsets.blocks import BlockBuilder, join
from mindlatch.recordings import Contact, Recording
from mindlatch_protocol.headsets.decoder import GAP, GOOD_CONTACT, NO_CONTACT, POOR_CONTACT

CONTACTS = {"g": Contact.GOOD, "p": Contact.POOR, "n": Contact.NONE, "x": Contact.GOOD}


def seconds_of(plan):
    """A block for each letter: good, poor, no contact, or lost (x). The last goes on for ever."""
    rng = np.random.default_rng(0)
    for letter in itertools.chain(plan, itertools.repeat(plan[-1])):
        microvolts = rng.normal(0, 20, (1, 100)) * (np.nan if letter == "x" else 1)
        contact = np.full(100, CONTACTS[letter], np.uint8)
        yield Recording(microvolts=microvolts, rate_hz=100, channels=("Fp1",), contact=contact)


def unreported(dead_seconds, dead_rows):
    """Two channels with no contact reports, in small blocks."""
    microvolts = np.random.default_rng(0).normal(0, 20, (2, 4000))
    for second in dead_seconds:
        microvolts[dead_rows, second * 100 : second * 100 + 100] = 1000
    whole = Recording(microvolts=microvolts, rate_hz=100, channels=("TP9", "TP10"))
    return (whole.cut(start, start + 10) for start in range(0, 4000, 10))


def test_a_probe_waits_for_contact_and_goes_on_past_poor_and_lost_seconds():
    states = []
    probe = gather_probe(seconds_of("nnpggpxg"), seconds=4.5, observe=states.append)
    assert probe.usable()[::100].tolist() == [True, True, False, False, True, True, True]
    assert probe.usable().sum() == 450
    assert [state.usable_seconds for state in states] == [0, 0, 0, 0, 1, 2, 2, 2, 3, 4, 4.5]
    assert [state.contact for state in states[:4]] == [None, Contact.NONE, Contact.NONE, Contact.POOR]


@pytest.mark.parametrize(
    ("plan", "reason", "cause"),
    [
        ("ggggng", "no contact", "during the probe"),
        ("n", "no contact", "0 s of 10 s"),
        ("p", "poor signal", "poor contact: 0 s of 15 s"),
        ("ggp", "poor signal", "poor contact: 2 s of 15 s"),
        ("ggx", "too little signal", "samples were lost"),
    ],
)
def test_a_probe_that_allows_no_decision(plan, reason, cause):
    with pytest.raises(SignalError, match=cause) as refusal:
        gather_probe(seconds_of(plan), seconds=5)
    assert refusal.value.reason == reason


def test_a_source_that_ends_or_stalls(monkeypatch):
    with pytest.raises(SignalError, match="ended early"):
        gather_probe(itertools.islice(seconds_of("g"), 9))
    monkeypatch.setattr(_acquisition, "STALL_S", 0.01)
    with pytest.raises(DeviceError, match="No samples"):
        gather_probe(itertools.repeat(next(seconds_of("g")).cut(0, 0)))


def test_an_enrolment_pauses_while_contact_is_lost():
    recording = gather_enrolment(seconds_of("n" * 40 + "gggggnnng"), seconds=10)
    assert (recording.seconds, recording.usable().sum()) == (13, 1000)


def test_an_enrolment_settles_for_ten_seconds_and_no_less(caplog):
    assert gather_enrolment(seconds_of("g" * 10 + "p"), seconds=20).usable().sum() == 1000
    assert "Only 10 s of the 20 s" in caplog.text
    for plan in ("g" * 9 + "n", "n"):
        with pytest.raises(SignalError, match="no contact"):
            gather_enrolment(seconds_of(plan), seconds=20)


@pytest.mark.parametrize(
    ("dead_rows", "channels", "seconds"),
    [([0], None, 5), ([0, 1], None, 7), ([0], ["TP9", "TP10"], 7), ([0], ["TP10"], 5)],
)
def test_a_railed_second_is_left_out_if_its_channel_matters(dead_rows, channels, seconds):
    assert gather_probe(unreported([2, 3], dead_rows), seconds=5, channels=channels).seconds == seconds


def test_an_electrode_that_stays_off():
    with pytest.raises(SignalError, match="flat or railed"):
        gather_probe(unreported(range(2, 40), [0]), channels=["TP9"])


def test_a_headset_without_the_channel_is_refused_at_once():
    with pytest.raises(InputError, match="no channel Cz"):
        gather_probe(itertools.islice(unreported([], []), 1), channels=["Cz"])


def test_the_latest_measure_of_the_rate_is_the_one_kept():
    blocks = (replace(block, rate_hz=100 + min(n, 4)) for n, block in enumerate(seconds_of("g")))
    probe = gather_probe(blocks)
    assert (probe.rate_hz, probe.samples) == (104, 1040)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_impossible_lengths(seconds):
    with pytest.raises(InputError, match="`seconds`"):
        gather_probe(seconds_of("g"), seconds=seconds)


def test_samples_are_held_until_their_report():
    builder = BlockBuilder("mindwave")
    builder.add([1] * 500)
    assert builder.take().samples == 0
    builder.add([1] * 12, POOR_CONTACT)
    builder.add([2] * 400, GAP, 400)
    builder.add([], GOOD_CONTACT)
    builder.add([3] * 7)
    block = builder.take()
    assert block.contact.tolist() == [Contact.POOR] * 512 + [Contact.GOOD] * 512
    assert np.isnan(block.microvolts[0]).tolist() == [False] * 512 + [True] * 512
    assert builder.finish().samples == 7


def test_without_reports_the_last_one_stands():
    builder = BlockBuilder("mindwave")
    builder.add([], NO_CONTACT)
    builder.add([1] * 5000)
    recording = join([builder.take(), builder.finish()])
    assert recording.samples > 5000
    assert not recording.usable().any()


def test_a_report_gives_a_break_in_the_framing_its_true_length():
    builder = BlockBuilder("mindwave")
    builder.add([1] * 100, GOOD_CONTACT)
    builder.add([2] * 200, GAP)
    builder.add([3] * 240, GOOD_CONTACT)
    assert np.flatnonzero(~builder.take().usable()).tolist() == list(range(300, 372))
