"""A file, a live headset and a board judge the same ThinkGear bytes alike."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mindlatch
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.blocks import BlockBuilder
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recordings import Contact
from mindlatch.simulation import simulate
from mindlatch_protocol.headsets.thinkgear import ThinkGearDecoder

COUNTS = to_counts(simulate(1, session=1, seconds=45).microvolts, "mindwave")
CONTACTS = {"g": Contact.GOOD, "p": Contact.POOR, "n": Contact.NONE, "-": Contact.GOOD}


def stream(plan):
    """A second for each letter: good, poor, no contact, or with its report missing. The last goes on."""
    seconds = (
        encode_thinkgear(COUNTS[0, 512 * number :][:512], contact=CONTACTS[letter])[
            : 4096 if letter == "-" else None
        ]
        for number, letter in enumerate(plan.ljust(45, plan[-1]))
    )
    return b"".join(seconds)


def live(data):
    decoder, builder, start = ThinkGearDecoder(), BlockBuilder("mindwave"), 0
    while start < len(data):
        start = decoder.feed(data, start, len(data))
        builder.add(decoder.samples[: decoder.frames], decoder.event, decoder.invalid)
        yield builder.take()


@pytest.fixture(scope="module")
def judge(simulated_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-rule")
    with mindlatch.Store(folder) as store, SimulatedBoard(folder / "flash") as board:
        store.save_template(mindlatch.enrol("ada", simulate(1), model=simulated_model))
        mindlatch.pair("door", port=board.port, store=store)
        mindlatch.push("ada", device="door", store=store)

        def reasons(plan):
            (folder / "capture.bin").write_bytes(data := stream(plan))
            verdicts = [
                mindlatch.verify("ada", each, store=store) for each in (folder / "capture.bin", live(data))
            ]
            mindlatch.unlock("door", store=store)
            board.play(data)
            verdicts.append(mindlatch.verify_on_device("ada", device="door", store=store))
            return [verdict.reason for verdict in verdicts]

        yield reasons


@pytest.mark.parametrize(
    ("plan", "reason"),
    [
        ("g", None),
        ("n" * 9 + "g", None),
        ("n" * 10 + "g", "no contact"),
        ("gggng", "no contact"),
        ("g" * 8 + "p", "poor signal"),
        ("gggg" + "p" * 15 + "g", None),
        ("-", "no contact"),
        ("ggg--g", None),
        ("ggg---g", "no contact"),
        ("-----g", None),
    ],
)
def test_known_cases(judge, plan, reason):
    assert judge(plan) == [reason] * 3


@settings(max_examples=12)
@example([("n", 3), ("-", 4), ("n", 3)])
@given(st.lists(st.tuples(st.sampled_from("gpn-"), st.integers(1, 4)), max_size=3))
def test_any_start_is_judged_alike(judge, runs):
    """A board starts at its first good report, up to 3 s later, so faults that late are left out."""
    plan = "".join(letter * count for letter, count in runs) + "g"
    assert len(set(judge(plan))) == 1


def test_a_file_needs_every_second_of_its_probe(ada):
    probe = simulate(1, session=1, seconds=10)
    probe.microvolts[:, -256:] = float("nan")
    assert mindlatch.verify(ada, probe).reason == "too little signal"


def test_the_seconds_before_a_real_headset_went_on_are_waited_out(data):
    worn = data / "files/thinkgear_worn.bin"
    template = mindlatch.enrol("ada", mindlatch.read_recording(worn).cut(60 * 512, 180 * 512))
    from_file, from_live = (
        mindlatch.verify(template, worn),
        mindlatch.verify(template, live(worn.read_bytes())),
    )
    assert from_file.score is not None
    assert from_file.score == pytest.approx(from_live.score)
