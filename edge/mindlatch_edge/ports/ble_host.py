"""The link to a host over Bluetooth LE: the same frames as on USB, through the Nordic UART service."""

from binascii import hexlify
from time import sleep_ms

from bluetooth import UUID
from machine import unique_id

from mindlatch_edge.ports.radio import listen
from mindlatch_edge.watchdog import feed_watchdog
from mindlatch_protocol.native import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.board import Board

_CENTRAL_CONNECT = const(1)
_CENTRAL_DISCONNECT = const(2)
_GATTS_WRITE = const(3)
_MTU_EXCHANGED = const(21)
_WRITABLE = const(0x04 | 0x08)
_NOTIFYING = const(0x10)

_SMALLEST_MTU = const(23)
_PREFERRED_MTU = const(247)
_ATT_HEADER_BYTES = const(3)
_LONGEST_WRITE_BYTES = const(512)
_BACKLOG_BYTES = const(2048)  # writes beyond this are dropped, and their frame fails its CRC
_SEND_TRIES = const(20)
_SEND_PAUSE_MS = const(10)
_ADVERTISING_INTERVAL_US = const(250_000)
_IDLE_HOST_MS = const(120_000)  # there is one link, so a host that gets no reply for this long loses it
_CONNECTED_PAUSE_MS = const(20)
_IDLE_PAUSE_MS = const(250)


def _uart_uuid(number: int) -> UUID:
    return UUID("6e40000%d-b5a3-f393-e0a9-e50e24dcca9e" % number)


def _field(kind: int, value: "Any") -> bytes:
    """One field of an advertisement."""
    content = bytes(value)
    return bytes((len(content) + 1, kind)) + content


class BleHost:
    def __init__(self) -> None:
        self._connection: int | None = None  # as the radio knows it
        self._served: int | None = None  # as the core knows it, which lags after a disconnect
        self._hung_up = False
        self._advertising = False
        self._chunk_bytes = _SMALLEST_MTU - _ATT_HEADER_BYTES
        self._unanswered_ms = 0
        self._writes: list[bytes] = []
        self._radio = listen(self._on_event)
        self._radio.config(mtu=_PREFERRED_MTU)
        service = (_uart_uuid(1), ((_uart_uuid(3), _NOTIFYING), (_uart_uuid(2), _WRITABLE)))
        ((self._output, self._input),) = self._radio.gatts_register_services((service,))
        self._radio.gatts_set_buffer(self._input, _LONGEST_WRITE_BYTES, True)

    def attach(self, board: "Board") -> None:
        self._link = board.connect(self._send, False)

    def poll(self, board: "Board", elapsed_ms: int) -> int:
        if self._hung_up:
            self._hung_up = False
            self._unanswered_ms = 0
            self._link.drop()
        self._served = self._connection
        if self._served is None:
            self._advertise()
            return _IDLE_PAUSE_MS
        self._unanswered_ms += elapsed_ms
        if self._unanswered_ms > _IDLE_HOST_MS:
            self._disconnect()
        for _ in range(len(self._writes)):
            if self._writes and not self._hung_up:
                written = self._writes.pop(0)
                self._link.receive(written, len(written))
        return _CONNECTED_PAUSE_MS

    def _advertise(self) -> None:
        if self._advertising:
            return
        flags_and_service = _field(0x01, b"\x06") + _field(0x07, _uart_uuid(1))
        name = _field(0x09, b"mindlatch-" + hexlify(unique_id()[-2:]))
        self._advertising = True
        try:
            self._radio.gap_advertise(_ADVERTISING_INTERVAL_US, flags_and_service, resp_data=name)
        except OSError:
            self._advertising = False  # the radio is busy connecting to the headset

    def _send(self, frame: bytes) -> None:
        self._unanswered_ms = 0
        sent = refusals = 0
        while sent < len(frame) and self._served is not None:
            chunk = frame[sent : sent + self._chunk_bytes]
            try:
                self._radio.gatts_notify(self._served, self._output, chunk)
                feed_watchdog()  # a slow host can take seconds over one frame
                sent += len(chunk)
                refusals = 0
            except OSError:  # its queue is full
                refusals += 1
                if refusals == _SEND_TRIES:
                    self._disconnect()
                sleep_ms(_SEND_PAUSE_MS)

    def _disconnect(self) -> None:
        connection, self._served = self._served, None
        if connection is not None:
            try:
                self._radio.gap_disconnect(connection)
            except OSError:
                pass  # it has gone already

    def _on_event(self, event: int, data: "Any") -> None:
        if event == _CENTRAL_CONNECT:
            self._connection = data[0]
            self._advertising = False
            self._chunk_bytes = _SMALLEST_MTU - _ATT_HEADER_BYTES
        elif event == _GATTS_WRITE and data[1] == self._input:
            written = self._radio.gatts_read(self._input)
            if data[0] == self._connection and sum(map(len, self._writes)) < _BACKLOG_BYTES and written:
                self._writes.append(written)
        elif event == _MTU_EXCHANGED and data[0] == self._connection:
            self._chunk_bytes = data[1] - _ATT_HEADER_BYTES
        elif event == _CENTRAL_DISCONNECT:
            # NimBLE reports a failed connection as a disconnect alone. That ends advertising too.
            self._advertising = False
            if data[0] == self._connection:
                self._connection = self._served = None
                self._hung_up = True
                self._writes.clear()
