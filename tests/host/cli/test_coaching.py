"""What a person at a terminal is shown and asked, with simulated wearers."""

import io
import sys
from contextlib import contextmanager

import pytest

import mindlatch
from mindlatch.errors import DeviceError
from mindlatch.simulation import simulate

HEADSET = ("--headset", "mindwave", "--port", "/dev/ada")


class Headsets:
    """Each opening plays the next of `wearers`. `seconds` of signal come before the headset fails."""

    def __init__(self):
        self.wearers, self.opened, self.seconds = [], [], 140

    @contextmanager
    def open(self, kind, *, port):
        self.opened.append((kind, port))
        yield self._blocks(self.wearers.pop(0) if self.wearers else 1)

    def _blocks(self, person):
        signal = simulate(
            person, session=len(self.opened), seconds=self.seconds, rate_hz=128, headset="mindwave"
        )
        yield from (signal.cut(start, start + 128) for start in range(0, signal.samples, 128))
        raise DeviceError("The headset stopped sending.")


@pytest.fixture
def headsets(monkeypatch):
    monkeypatch.setattr("mindlatch.headsets.open_headset", (headsets := Headsets()).open)
    return headsets


@pytest.fixture
def terminal(monkeypatch, capsys):
    """Makes the streams terminals, and gives a function that types."""
    monkeypatch.setenv("TERM", "xterm")

    def type_in(text):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)

    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
    type_in("")
    return type_in


def test_a_script_gets_a_minute_and_no_trial(cli, headsets):
    result = cli("enrol", "ada", *HEADSET)
    assert ("60 s" in result.out, "Trial" in result.out) == (True, False)


def test_a_terminal_gets_the_trace_two_minutes_a_trial_and_tomorrow(cli, headsets, terminal):
    result = cli("enrol", "ada", *HEADSET)
    assert "Spectrum" in result.err
    assert all(words in result.out for words in ("120 s", "Trial: Match", "Tomorrow"))
    assert [event["event"] for event in cli("log", "--json").json["events"]] == ["enrol"]
    assert cli("enrol", "bob", *HEADSET, "--json").json["usable_seconds"] == 60


def test_a_failed_trial_changes_nothing(cli, headsets, terminal):
    headsets.seconds = 123
    result = cli("enrol", "ada", *HEADSET)
    assert (result.code, "Trial: not finished" in result.out, "Tomorrow" in result.out) == (0, True, True)


def test_the_headset_is_remembered_by_person(cli, headsets):
    assert "no signal" in cli("verify", "ada").error
    cli("enrol", "ada", *HEADSET)
    cli("enrol", "bob", "--headset", "mindwave", "--port", "COM3", "--seconds", 10)
    cli("verify", "ada")
    cli("watch", "ada")
    cli("verify", "bob", "--headset", "mindwave")
    cli("identify")
    cli("verify", "ada", "--headset", "mindwave")  # her port has gone, so it is searched for
    cli("verify", "ada", "--port", "COM4")
    cli("enrol", "ada")
    ports = [port for _, port in headsets.opened[2:]]
    assert ports == ["/dev/ada", "/dev/ada", "COM3", "COM3", None, "COM4", "COM4"]


@pytest.mark.parametrize(("answer", "code", "sessions"), [("n\n", 1, 1), ("\n", 0, 2), ("", 0, 2)])
def test_an_unlike_session_is_asked_about(cli, headsets, terminal, answer, code, sessions):
    headsets.wearers = [1, 3]
    cli("enrol", "ada", *HEADSET, "--json")
    terminal(answer)
    result = cli("enrol", "ada", "--seconds", 30)
    assert "Add it all the same?" in result.err
    assert (result.code, len(mindlatch.list_sessions("ada"))) == (code, sessions)


def test_a_rejection_gives_the_next_step_only_on_a_terminal(cli, headsets, terminal):
    headsets.wearers = [1, 3, 3]
    cli("enrol", "ada", *HEADSET, "--json")
    assert "Next" not in cli("verify", "ada", "--json").err
    rejected = cli("verify", "ada")
    assert (rejected.code, "`mindlatch enrol ada`" in rejected.err) == (1, True)
    assert "Next" not in cli("verify", "ada").err


def test_guests_are_recorded_in_turn_and_a_broken_sitting_goes_on(cli, headsets, terminal):
    headsets.wearers = [1, 2, 3, 4, 5, 6]
    cli("enrol", "ada", *HEADSET, "--json")
    terminal("bob\nbob\n\n")
    assert cli("calibrate", "ada").code == 2
    terminal("\n\n\n")
    result = cli("calibrate", "ada")
    assert "Guest 3 of 5" in result.err
    assert "on bob, guest-1, guest-2, guest-3, guest-4" in result.out
    assert {guest["usable_seconds"] for guest in cli("guests", "list", "--json").json["guests"]} == {60}
