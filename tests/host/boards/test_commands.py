import base64
from dataclasses import replace

import pytest

from support.boards import PythonBoard


@pytest.fixture
def board(tmp_path):
    with PythonBoard(tmp_path / "board") as board:
        yield board


@pytest.mark.parametrize("name", ["ada", "../../key", "[red]'a\" {b}[/]", "李小龙", "é" * 64])
def test_a_boards_life_under_any_name_shows_no_key(cli, board, store, ada, signal, name, caplog):
    store.save_template(replace(ada, person=name))
    board.play(signal["ada"])
    results = [cli("pair", name, "--port", board.port), cli("push", name, "--device", name)]
    results += [cli("status", name), cli("status"), cli("unlock", name)]
    results.append(cli("verify", name, "--device", name, "--seconds", 5))
    status = cli("status", "--port", board.port, "--json")
    key = store.device(name).key
    assert all(file.isascii() and "/" not in file for file in board.files())
    results.append(cli("unpair", name))
    assert [(result.code, name in result.out) for result in results] == [(0, True)] * 7
    assert status.json["templates"][0] | {"size_bytes": 0} == {
        "person": name,
        "state": "current",
        "size_bytes": 0,
    }
    assert (status.json["contact"], status.json["rate_hz"]) == ("good", pytest.approx(512, abs=20))
    shown = (
        "".join(result.out + result.err for result in [*results, status]) + caplog.text + repr(store.events())
    )
    assert not any(form in shown for form in (key.hex(), base64.b64encode(key).decode(), repr(key)[2:20]))


def test_status_names_what_is_wrong_with_the_headset(cli, board, signal):
    assert "not paired" in cli("status", "--port", board.port).out
    cli("pair", "door", "--port", board.port)
    for stream, contact in ((None, "silent"), (signal["lifted"], "no contact"), (b"\x55\xf0", "wrong baud")):
        board.play(stream)
        result = cli("status", "door", "--json")
        assert (result.code, contact in result.json["contact"]) == (0, True)


def test_status_of_all_goes_on_past_a_board_that_is_off(cli, board, tmp_path):
    assert cli("status", "--json").json == {"devices": []}
    with PythonBoard(tmp_path / "other") as other:
        cli("pair", "a", "--port", other.port)
        cli("pair", "b", "--port", board.port)
        other.cut_power()
        result = cli("status", "--json")
    assert result.code == 5
    assert ["error" in report for report in result.json["devices"]] == [True, False]
    assert result.json["devices"][0]["error"] in result.json["error"]


def test_mistakes_get_one_line_and_leave_the_store_alone(cli, board, store, ada, tmp_path, monkeypatch):
    store.save_template(ada)
    cli("pair", "door", "--port", board.port)
    before = store.devices(), store.pushes(), store.events()
    board.cut_power()
    mistakes = [
        (2, "no device 'gate'", ("unlock", "gate")),
        (2, "no person 'bob'", ("push", "bob", "--device", "door")),
        (2, "mindlatch push", ("verify", "ada", "--device", "door")),
        (2, "mindlatch push", ("identify", "--device", "door")),
        (2, "129 bytes", ("pair", "x" * 129, "--port", board.port)),
        (5, "no port", ("pair", "gate", "--port", tmp_path / "absent")),
        (5, "silent", ("pair", "gate", "--port", board.port)),
        (5, "silent", ("push", "ada", "--device", "door")),
        (5, "--forget", ("unpair", "door")),
    ]
    for code, cause, arguments in mistakes:
        result = cli(*arguments)
        assert (result.code, cause in result.error, result.out) == (code, True, "")
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", "soon")
    assert "MINDLATCH_BOARD_TIMEOUT" in cli("unlock", "door").error
    assert (store.devices(), store.pushes(), store.events()) == before
    assert cli("unpair", "door", "--forget").code == 0
    assert store.devices() == []
