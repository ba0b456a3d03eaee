"""The systemd unit, and the bridge to Home Assistant against mosquitto on the loopback address."""

import json
import queue
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

EXAMPLES = Path(__file__).parents[2] / "examples"
PROGRAM = str(Path(sys.executable).with_name("mindlatch"))
LOOPBACK = "127.0.0.1"


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"no {name}; `make rig`")


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def press(board):
    board.before_step = lambda: (vars(board).pop("before_step"), board.press())[1]


@pytest.fixture
def unit():
    text = (EXAMPLES / "mindlatch-listen.service").read_text(encoding="utf-8")
    return text.replace("/opt/mindlatch/bin/mindlatch", PROGRAM)


def test_systemd_finds_no_fault_in_the_unit(unit, tmp_path):
    (path := tmp_path / "mindlatch-listen.service").write_text(unit, encoding="utf-8")
    done = subprocess.run([program("systemd-analyze"), "verify", path], capture_output=True, text=True)
    assert (done.returncode, path.name in done.stderr) == (0, False), done.stderr


def test_the_units_command_greets_the_owner_and_stops_as_the_unit_expects(unit, board):
    settings = dict(line.split("=", 1) for line in unit.splitlines() if "=" in line)
    command = shlex.split(settings["ExecStart"].replace("$$", "$"))
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as listener:
        lines = (line for line in listener.stdout if not line.startswith("Warning: "))
        assert json.loads(next(lines))["event"] == "connected"
        press(board)
        verdict = json.loads(next(lines))
        assert (verdict["event"], verdict["outcome"], verdict["person"]) == ("verdict", "match", "ada")
        assert next(lines) == "Welcome, ada\n"
    assert listener.returncode == int(settings["SuccessExitStatus"])


@pytest.fixture
def broker(tmp_path):
    """The port of a mosquitto of our own."""
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    (settings := tmp_path / "mosquitto.conf").write_text(
        f"listener {port} {LOOPBACK}\nallow_anonymous true\n"
    )
    with running([program("mosquitto"), "-c", settings], stderr=subprocess.DEVNULL):
        for _ in range(200):
            with socket.socket() as probe:
                if not probe.connect_ex((LOOPBACK, port)):
                    break
            time.sleep(0.05)
        yield port


@contextmanager
def subscribed(port):
    """Yield a function that returns the next message: the last part of its topic, and its text."""
    messages, client = queue.Queue(), Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, got: messages.put((got.topic.split("/")[-1], got.payload.decode()))
    client.on_subscribe = lambda *_: messages.put(None)
    client.connect(LOOPBACK, port)
    client.subscribe("#")
    client.loop_start()
    try:
        assert messages.get(timeout=60) is None
        client.publish("end", "of what was retained")
        retained = dict(iter(lambda: messages.get(timeout=60), ("end", "of what was retained")))
        yield retained, lambda: messages.get(timeout=120)
    finally:
        client.disconnect()
        client.loop_stop()


def test_a_match_reaches_mqtt_and_is_not_kept_for_later(board, broker):
    bridge = [sys.executable, EXAMPLES / "home_assistant.py", LOOPBACK, "--port", str(broker)]
    with (
        subscribed(broker) as (_, take),
        running([PROGRAM, "listen", "--device", "door"], stdout=subprocess.PIPE) as listener,
        running(bridge, stdin=listener.stdout) as publisher,
    ):
        entity = json.loads(take()[1])
        assert [take(), take()] == [("status", "offline"), ("status", "online")]
        press(board)
        topic, verdict = take()
        assert json.loads(verdict) == {"event_type": "match", "person": "ada"}
        assert (entity["state_topic"], entity["event_types"][0]) == (f"mindlatch/door/{topic}", "match")
        listener.terminate()
        assert (take(), publisher.wait(60)) == (("status", "offline"), 0)
    with subscribed(broker) as (retained, _):
        assert (retained.keys(), retained["status"]) == ({"config", "status"}, "offline")
