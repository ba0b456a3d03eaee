"""The commands, on a MindWave that answers the cue file."""

import io
import json
import time
from contextlib import contextmanager, nullcontext

import pytest

import mindlatch
from mindlatch import Cue, CueKind
from mindlatch.cli.cues import showing_cues
from mindlatch.headsets.encoding import encode_thinkgear, thinkgear_report, to_counts
from mindlatch.simulation import simulate
from support.fake_headsets import SerialDevice


@contextmanager
def following(path, wearer):
    """Yield a function that shows the wearer the file's new lines."""
    path.touch()
    with path.open() as lines:

        def look():
            for cue in map(json.loads, lines):
                if "symbol" in cue:
                    wearer.show_cue(Cue(kind=CueKind.SYMBOL, rounds=8, **cue))

        yield look


@pytest.fixture
def worn(cli, monkeypatch, tmp_path):
    """Run a command on a headset that hurries."""

    def run(wearer, *arguments, typed=""):
        def blocks(look):
            for block in wearer:
                yield block
                look()

        (tmp_path / "cues").unlink(missing_ok=True)
        with following(tmp_path / "cues", wearer) as look:
            monkeypatch.setattr("sys.stdin", io.StringIO(typed))
            monkeypatch.setattr("mindlatch.headsets.open_headset", lambda *_, **__: nullcontext(blocks(look)))
            return cli(*arguments, "--headset", "mindwave", "--cues", tmp_path / "cues")

    return run


def test_a_mindwave_on_a_serial_port_enters_the_code_in_real_time(store, wearer, cli, tmp_path):
    owner = wearer(rate_hz=512)

    def script(device):
        start = time.monotonic()
        with following(tmp_path / "cues", owner) as look:
            while not device.closing.wait(max(0, start + owner._now / 512 - time.monotonic())):
                look()
                packets = encode_thinkgear(to_counts(owner.take(16).microvolts, "mindwave"))
                device.send(packets + (b"" if owner._now % 512 else thinkgear_report(0)))

    with SerialDevice(script) as device:
        live = "--headset", "mindwave", "--port", device.port
        result = cli("verify", "ada", *live, "--seconds", 5, "--cues", tmp_path / "cues", "--json")
    assert (result.code, result.json["outcome"]) == (0, "match")


def test_set_verify_lock_unlock_and_remove(store, wearer, worn, cli, tmp_path):
    result = worn(wearer("253146"), "code", "set", "ada", "--json", typed="253146\n")
    assert result.json == {"person": "ada", "length": 6, "eeg": "lenient", "stale_devices": []}
    cues = [*map(json.loads, (tmp_path / "cues").read_text().splitlines())]
    assert [cue["round"] for cue in cues if cue.get("symbol", "").isdigit()] == sorted([1, 2, 3, 4, 5, 6] * 6)
    assert "253146" not in result.err + cli("log").out
    assert cli("list", "--json").json["people"][0]["code"] is True

    store._save_failures("ada", 4, 0)
    result = worn(wearer("253145"), "verify", "ada", "--json")
    assert (result.code, result.json["score"]) == (1, None)
    assert worn(wearer("253146"), "verify", "ada").code == 4
    assert cli("unlock", "ada").code == 0
    assert worn(wearer("253146"), "identify").out.startswith("This is ada.")
    assert cli("code", "remove", "ada").code == 0
    assert store.code("ada") is None


def test_a_made_up_code_is_shown_but_not_in_json(store, wearer, worn, monkeypatch):
    monkeypatch.setattr("mindlatch.codes.random_code", lambda length=4: "25314"[:length])
    result = worn(wearer("25314"), "code", "set", "ada", "--random", "--digits", 5, "--json")
    assert (result.code, "25314" in result.err, "25314" in result.out) == (0, True, False)
    result = worn(wearer("2541"), "code", "practise", "ada")
    assert result.code == 1
    assert result.out.splitlines()[:2] == ["Enter this throwaway code: 2531", "Read 2541, and not 2531."]


@pytest.mark.parametrize(
    ("arguments", "typed", "message"),
    [
        (["ada"], "", "No code was given"),
        (["ada"], "1234\n", "too easy"),
        (["ada", "--random", "--digits", 9], "", "4 to 8 digits"),
        (["nobody"], "2531\n", "no person"),
    ],
)
def test_bad_input_is_refused_before_the_headset_is_opened(
    store, cli, monkeypatch, arguments, typed, message
):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    result = cli("code", "set", *arguments, "--headset", "mindwave", "--port", "no-such-port")
    assert (result.code, message in result.error) == (2, True)


def test_cues_spoil_no_other_file(store, cli, tmp_path):
    recording = mindlatch.write_recording(simulate(1, seconds=2), tmp_path / "ada.edf")
    for path in (store.path, recording, tmp_path, tmp_path / "no" / "folder"):
        result = cli("verify", "ada", "--headset", "mindwave", "--port", "no-such-port", "--cues", path)
        assert (result.code, "another file" in result.error) == (2, True)


def test_a_terminal_gets_large_digits(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with showing_cues(None) as show_cue:
        show_cue(Cue(kind=CueKind.SYMBOL, round=2, rounds=4, symbol="5"))
        shown = capsys.readouterr().err
    assert "█" * 15 in shown
    assert "Digit 2 of 4" in shown


def test_export_and_restore_say_what_they_leave_out(store, cli, tmp_path):
    code = store.code("ada")
    assert "EEG's score alone" in cli("export", "ada", "--tables", tmp_path / "with").err
    store.save_code("ada", None)
    assert cli("export", "ada", "--tables", tmp_path / "without").err == ""
    assert (tmp_path / "with").read_bytes() == (tmp_path / "without").read_bytes()
    cli("backup", tmp_path / "backup")
    store.save_code("ada", code)
    assert "no blink code for 'ada'" in cli("restore", tmp_path / "backup", "--replace").err
