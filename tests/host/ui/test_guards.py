"""Whoever lacks the address gets nothing."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from mindlatch import Store, write_recording
from mindlatch.simulation import simulate


def token_of(address):
    return address.rpartition("=")[2]


def fetch(address, path, method="GET", body=None, **headers):
    with closing(HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request(method, path.replace("TOKEN", token_of(address)), body, headers)
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read()


def converse(address, *requests, path="/TOKEN/socket", **headers):
    """The reply to each request, or None once the server has closed the socket."""

    async def talk():
        url = f"ws://{urlsplit(address).netloc}{path.replace('TOKEN', token_of(address))}"
        link, replies = await websocket_connect(HTTPRequest(url, headers=headers)), []
        for request in requests:
            await link.write_message(request if isinstance(request, str) else json.dumps(request))
            while (reply := await link.read_message()) and json.loads(reply)["type"] != "done":
                pass
            replies.append(reply and json.loads(reply))
        link.close()
        await asyncio.sleep(0.05)
        return replies

    return asyncio.run(talk())


@pytest.mark.parametrize("path", ["/?token=TOKEN", "/TOKEN/app.js", "/TOKEN/style.css"])
def test_the_address_opens_the_page_under_a_strict_policy(address, path):
    status, headers, _ = fetch(address, path)
    policy = headers["Content-Security-Policy"]
    assert (status, headers["X-Content-Type-Options"]) == (200, "nosniff")
    assert all(part in policy for part in ("default-src 'none'", "script-src 'self';", "ancestors 'none'"))
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {}),
        ("/?token=", {}),
        ("/?token=TOKENx", {}),
        ("/?token=%C3%A9", {}),
        ("/app.js", {}),
        ("/x/app.js?token=TOKEN", {}),
        ("/x/socket", {}),
        ("/?token=TOKEN", {"Host": "rebound.example"}),
        ("/?token=TOKEN", {"Host": "127.0.0.1:1"}),
        ("/?token=TOKEN", {"Origin": "http://other.example"}),
        ("/?token=TOKEN", {"Origin": "null"}),
    ],
)
def test_a_wrong_token_host_or_origin_is_refused(address, path, headers):
    status, _, body = fetch(address, path, **headers)
    assert status == 403
    assert token_of(address).encode() not in body


@pytest.mark.parametrize("path", ["/TOKEN/../_server.py", "/TOKEN/%2e%2e%2f_server.py", "/TOKEN/missing.js"])
def test_only_the_pages_own_files_are_served(address, path):
    assert fetch(address, path)[0] == 404


@pytest.mark.parametrize(
    "wrong", [{"path": "/x/socket"}, {"Origin": "http://127.0.0.1:1"}, {"Host": "rebound.example"}]
)
def test_a_socket_has_the_same_guards(address, ada, wrong):
    with Store() as store:
        store.save_template(ada)
        delete = {"action": "delete_person", "arguments": {"person": "ada"}}
        with pytest.raises(HTTPClientError, match="403"):
            converse(address, delete, **wrong)
        assert store.people() == ["ada"]
        assert converse(address, delete)[0]["result"] == []
        assert store.people() == []


@pytest.mark.parametrize(
    "request_",
    ["[", "[" * 9000, {"action": "overview", "arguments": {}}, {"action": "scan", "x": "x" * 20_000}],
)
def test_a_request_that_the_page_never_makes_closes_the_socket(address, request_):
    assert converse(address, request_) == [None]


@pytest.mark.parametrize(
    ("action", "arguments", "cause"),
    [
        ("enrol", {"person": ["ada"], "seconds": 10}, "`person` cannot be"),
        ("enrol", {"person": "ada"}, "not complete"),
        ("enrol", {"person": "ada", "seconds": 10, "store": "elsewhere"}, "not complete"),
        ("enrol", {"person": "ada", "seconds": 10}, "No headset is connected"),
        ("simulate", {"number": -1}, "no simulated person"),
        ("connect", {"headset": "helmet"}, "no headset 'helmet'"),
        ("play", {}, "choose a file"),
    ],
)
def test_bad_arguments_get_one_line(address, action, arguments, cause):
    assert cause in converse(address, {"action": action, "arguments": arguments})[0]["error"]


@pytest.mark.parametrize(("path", "size"), [("/TOKEN/", 20_000), ("/TOKEN/recording", 65 << 20)])
def test_a_large_request_is_refused_before_its_body_is_read(address, path, size):
    with suppress(ConnectionError):
        assert fetch(address, path, "PUT", **{"Content-Length": str(size)})[0] == 400


def test_a_recording_needs_the_token_and_its_name_stays_a_name(server, tmp_path):
    address, station = server
    content = write_recording(simulate(1, seconds=30), tmp_path / "a.edf").read_bytes()
    assert fetch(address, "/x/recording?name=a.edf", "PUT", b"x")[0] == 403
    assert station.upload is None
    assert fetch(address, "/TOKEN/recording?name=../../b.edf", "PUT", content)[2] == b"{}"
    assert (station.upload.source, station.upload.seconds) == ("../../b.edf", 30)
    error = json.loads(fetch(address, "/TOKEN/recording?name=c.edf", "PUT", b"\0\1")[2])["error"]
    assert error.startswith("c.edf ")


@pytest.mark.skipif(sys.platform != "linux", reason="needs 127.0.0.2, and signals")
def test_the_command_prints_its_address_and_listens_on_one_loopback_address():
    command = [sys.executable, "-m", "mindlatch", "ui", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert len(token_of(address)) >= 43
            assert b"<title>Mindlatch" in fetch(address, "/?token=TOKEN")[2]
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(("127.0.0.2", urlsplit(address).port))
        finally:
            process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out, "Traceback" in err) == (0, "", False)
