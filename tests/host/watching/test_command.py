import json
from pathlib import Path

import pytest

from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recordings import Contact, write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store
from support.fake_headsets import SerialDevice
from support.wearers import cross_faded, part, spoilt

OWNER = simulate(1, session=1, seconds=45)
RECORDINGS = {
    "owner": OWNER,
    "stranger": simulate(2, seconds=15),
    "swap": cross_faded(OWNER, simulate(3, seconds=35)),
    "lifted": spoilt(OWNER, 20, 45, Contact.NONE),
    "invalid": spoilt(OWNER, 36, 45, Contact.POOR),
    "short": part(OWNER, 0, 5),
}


@pytest.fixture(autouse=True)
def enrolled(ada, home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Store() as store:
        store.save_template(ada)


def file_of(name):
    return write_recording(RECORDINGS[name], Path(f"{name}.edf"))


def lines(result):
    return [json.loads(line) for line in result.out.splitlines()]


@pytest.mark.unix
@pytest.mark.parametrize(
    ("name", "code", "state"),
    [
        ("owner", 0, "present"),
        ("stranger", 1, "gone"),
        ("swap", 1, "gone"),
        ("lifted", 3, "gone"),
        ("invalid", 3, "unsure"),
        ("short", 3, "gone"),
    ],
)
def test_the_exit_code_and_the_command_follow_the_last_state(cli, tmp_path, name, code, state):
    result = cli("watch", "ada", file_of(name), "--json", "--on-gone", "echo ran >> ran")
    events = lines(result)
    assert (result.code, events[-1]["state"]) == (code, state)
    assert "outcome" in events[0]
    assert [event["seconds"] for event in events] == sorted(event["seconds"] for event in events)
    assert [file.read_text() for file in tmp_path.glob("ran")] == ["ran\n"] * (state == "gone")


def test_text_shows_changes_alone_and_the_log_keeps_both_ends(cli):
    result = cli("watch", "ada", file_of("lifted"))
    assert [line.split()[2] for line in result.out.splitlines()] == ["present", "gone"]
    log = cli("log").out
    assert "match" in log
    assert "gone (no contact)" in log


@pytest.mark.unix
def test_a_name_reaches_the_command_as_text(cli, tmp_path):
    name = "$(touch oops); 'x'"
    command = 'printf %s "$MINDLATCH_PERSON/$MINDLATCH_REASON" > told; exit 7'
    result = cli("watch", name, file_of("swap"), "--from-now", "--on-gone", command)
    assert (result.code, (tmp_path / "told").read_text()) == (1, f"{name}/mismatch")
    assert "exited with 7" in result.err
    assert not (tmp_path / "oops").exists()


@pytest.mark.parametrize("more", [(), ("--headset", "mindwave")])
def test_from_now_needs_no_name(cli, more):
    result = cli("watch", "--from-now", file_of("owner"), "--json", *more)
    assert (result.code, lines(result)[0]) == (0, {"state": "present", "seconds": 30})


@pytest.mark.unix
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "--from-now"),
        (("ada",), "no signal"),
        (("bob", "owner.edf"), "no person 'bob'"),
        (("ada", "absent.edf"), "absent.edf"),
        (("ada", "owner.edf", "--strictness", "harsh"), "relaxed"),
        (("ada", "--device", "nowhere"), "nowhere"),
        (("ada", "owner.edf", "--grace", "nan"), "--grace is nan"),
        (("--from-now", "owner.edf", "--again"), "--again verifies a person"),
        (("bob", "owner.edf", "--from-now", "--confirm"), "no person 'bob'"),
    ],
)
def test_bad_usage_is_one_line_and_locks_no_screen(cli, tmp_path, arguments, words):
    file_of("owner")
    result = cli("watch", *arguments, "--json", "--on-gone", "touch ran")
    assert (result.code, [list(line) for line in lines(result)]) == (2, [["error"]])
    assert words in result.error
    assert not (tmp_path / "ran").exists()


@pytest.mark.unix
def test_a_headset_that_cannot_be_opened_ends_in_gone(cli, tmp_path):
    port = tmp_path / "no-such-port"
    result = cli("watch", "ada", "--headset", "mindwave", "--port", port, "--json", "--on-gone", "touch ran")
    (line,) = lines(result)
    assert "no-such-port" in line.pop("error")
    assert (result.code, line) == (5, {"state": "gone", "seconds": 0, "reason": "fault"})
    assert (tmp_path / "ran").exists()


def test_a_live_mindwave_that_is_lifted_is_gone_within_3_s(cli):
    lifted = RECORDINGS["lifted"]
    stream = encode_thinkgear(to_counts(lifted.microvolts, "mindwave")[0], contact=lifted.contact)
    with SerialDevice(stream) as headset:
        result = cli("watch", "ada", "--headset", "mindwave", "--port", headset.port, "--json")
    first, *_, last = lines(result)
    assert (result.code, first["state"], last["reason"]) == (3, "present", "no contact")
    assert last["seconds"] <= 23
