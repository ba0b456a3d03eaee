"""The web server and its guards. The page can enrol and delete people, so every request is checked."""

import asyncio
import hmac
import json
import logging
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

from tornado import web, websocket
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from mindlatch.errors import InputError, MindlatchError
from mindlatch.store import Store
from mindlatch.ui._actions import ACTIONS, overview
from mindlatch.ui._sources import read_upload
from mindlatch.ui._station import Message, Station

_ADDRESS = "127.0.0.1"
_LARGEST_REQUEST_BYTES = 16 << 10
_LARGEST_RECORDING_BYTES = 64 << 20
_PING_S = 10  # a tab whose browser has hung loses the headset after about twice this

# Stated here, since Windows' registry may give a script another type.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _Guarded(web.RequestHandler):
    """The page's address has the token in its query. All that it loads has it as the first folder."""

    @property
    def station(self) -> Station:
        station: Station = self.settings["station"]
        return station

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers, port = self.request.headers, self.settings["port"]
        host = headers.get("Host")
        token = self.request.path[1:].partition("/")[0] or self.get_query_argument("token", "")
        # Host keeps out a site whose name has been pointed at this computer, and Origin any other site.
        if not (
            host in (f"{_ADDRESS}:{port}", f"localhost:{port}")
            and headers.get("Origin", f"http://{host}") == f"http://{host}"
            and hmac.compare_digest(token.encode(errors="replace"), self.settings["token"].encode())
        ):
            raise web.HTTPError(403)

    def write_error(self, status_code: int, **_: Any) -> None:
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{status_code}. Open the whole address that `mindlatch ui` printed.\n")


class _File(_Guarded):
    def get(self, name: str = "index.html") -> None:
        if (content := self.settings["files"].get(name)) is None:
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[Path(name).suffix]}; charset=utf-8")
        self.finish(content.replace(b"{token}", self.settings["token"].encode()))


@web.stream_request_body
class _Upload(_Guarded):
    """A recording to play. Only a request that has passed the guards may be this large."""

    def prepare(self) -> None:
        super().prepare()
        self._content = bytearray()
        self.request.connection.set_max_body_size(_LARGEST_RECORDING_BYTES)  # type: ignore[union-attr]

    def data_received(self, chunk: bytes) -> None:
        self._content += chunk

    async def put(self) -> None:
        name, headset = self.get_query_argument("name", ""), self.get_query_argument("headset", "")
        try:
            self.station.upload = await asyncio.to_thread(read_upload, self._content, name, headset or None)
            self.finish({})
        except MindlatchError as error:
            self.finish({"error": str(error)})


class _Socket(_Guarded, websocket.WebSocketHandler):
    """One tab."""

    def open(self, *_: str, **__: str) -> None:
        self._loop = asyncio.get_running_loop()
        self._drawing: set[str] = set()
        self.set_nodelay(True)
        self.station.join(self)

    def on_close(self) -> None:
        self.station.leave(self)

    def on_message(self, message: str | bytes) -> None:
        try:
            request = json.loads(message)
        except (ValueError, RecursionError):
            request = None
        match request:
            case {"drawn": str(kind)}:
                self._drawing.discard(kind)
            case {"answer": bool(answer)}:
                self.station.answer(self, answer)
            case {"action": "cancel"}:
                self.station.cancel(self)
            case {"action": str(name), "arguments": dict(arguments)} if name in ACTIONS:
                self.station.submit(self, ACTIONS[name], arguments)
            case _:
                self.close(1003, "Not a request of this page")

    def send(self, message: Message, *, droppable: bool = False) -> None:
        """From any thread. A droppable message is left out until the tab has drawn the last of its type."""
        if droppable:
            if message["type"] in self._drawing:
                return
            self._drawing.add(message["type"])
        with suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._write, json.dumps(message, allow_nan=False))

    def _write(self, text: str) -> None:
        with suppress(websocket.WebSocketClosedError):
            # A tab that closes meanwhile is dealt with in `on_close`.
            self.write_message(text).add_done_callback(lambda sent: sent.cancelled() or sent.exception())


async def serve(station: Station, port: int, until: Callable[[str], Awaitable[object]]) -> None:
    """Serve the page for as long as `until`, which is given its address, takes."""
    try:
        sockets = bind_sockets(port, _ADDRESS)
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Leave `listen_port` out.") from error
    folder = resources.files("mindlatch.ui") / "static"
    application = web.Application(
        [("/", _File), ("/[^/]+/socket", _Socket), ("/[^/]+/recording", _Upload), ("/[^/]*/?(.*)", _File)],
        station=station,
        token=(token := secrets.token_urlsafe(32)),
        port=(port := sockets[0].getsockname()[1]),
        files={file.name: file.read_bytes() for file in folder.iterdir() if Path(file.name).suffix in _TYPES},
        websocket_max_message_size=_LARGEST_REQUEST_BYTES,
        websocket_ping_interval=_PING_S,
        log_function=lambda handler: None,  # addresses hold the token
    )
    logging.getLogger("tornado").addHandler(logging.NullHandler())
    server = HTTPServer(application, max_body_size=_LARGEST_REQUEST_BYTES, max_header_size=64 << 10)
    server.add_sockets(sockets)
    try:
        await until(f"http://{_ADDRESS}:{port}/?token={token}")
    finally:
        server.stop()
        await server.close_all_connections()


def serve_page(
    on_ready: Callable[[str], object], *, listen_port: int = 0, store: Store | None = None
) -> None:
    """Serve the enrolment page on the loopback address, until Ctrl-C.

    Args:
        on_ready: Called with the page's address, which holds a secret token, once it can be opened.
        listen_port: The TCP port. By default any that is free.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Raises:
        InputError: The port is taken.
        KeyboardInterrupt: At Ctrl-C, once the headset has been closed.
    """

    async def for_ever(address: str) -> None:
        await asyncio.to_thread(on_ready, address)
        await asyncio.Event().wait()

    with Station(store.path.parent if store else None, overview) as station:
        asyncio.run(serve(station, listen_port, for_ever))
