"""Finding a Bluetooth LE headset, connecting to it and starting its stream.

Each step is a generator that yields while it waits, so the main loop goes on serving the host.
"""

from time import ticks_diff, ticks_ms

from bluetooth import UUID

from mindlatch_protocol.native import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, TypeAlias, TypeVar

    from mindlatch_edge.ports.radio import Radio
    from mindlatch_protocol.headsets.wire import Profile

    _T = TypeVar("_T")
    Step: TypeAlias = Generator[None, None, _T]

_SCAN_RESULT = const(5)
_PERIPHERAL_CONNECT = const(7)
_PERIPHERAL_DISCONNECT = const(8)
_SERVICE_RESULT = const(9)
_SERVICE_DONE = const(10)
_CHARACTERISTIC_RESULT = const(11)
_CHARACTERISTIC_DONE = const(12)
_DESCRIPTOR_RESULT = const(13)
_DESCRIPTOR_DONE = const(14)
_READ_RESULT = const(15)
_READ_DONE = const(16)
_WRITE_DONE = const(17)

_SUBSCRIPTION_DESCRIPTOR = const(0x2902)
_SHORT_NAME = const(8)
_COMPLETE_NAME = const(9)
_STEP_TIMEOUT_MS = const(5000)
_SCAN_MS = const(30_000)
_SCAN_INTERVAL_US = const(100_000)
_SCAN_WINDOW_US = const(50_000)
# The default of 30 to 50 ms cannot carry a hundred notifications a second.
_SHORTEST_INTERVAL_US = const(7500)
_LONGEST_INTERVAL_US = const(15_000)
_COMMAND_PAUSE_MS = const(50)


def advertised_name(advertisement: bytes) -> str:
    at = 0
    while at + 1 < len(advertisement):
        end = at + 1 + advertisement[at]
        if advertisement[at + 1] in (_SHORT_NAME, _COMPLETE_NAME):
            return "".join(chr(byte) for byte in advertisement[at + 2 : end])
        at = end
    return ""


def pause(duration_ms: int) -> "Step[None]":
    start = ticks_ms()
    while ticks_diff(ticks_ms(), start) < duration_ms:
        yield


class Central:
    """A step that fails or times out raises OSError. `hang_up` then clears the way for another try."""

    def __init__(self, radio: "Radio", profile: "Profile", address: "bytes | None") -> None:
        self.connection: int | None = None
        self.sources: dict[int, int] = {}  # a value handle's index in the profile's `notify`
        self.revision = b""
        self._radio = radio
        self._profile = profile
        self._address = address
        self._command = 0
        self._awaited = 0
        self._results: list[Any] = []

    def on_event(self, event: int, data: "Any") -> None:
        if event == _SCAN_RESULT:
            if self._awaited == event and self._is_the_headset(bytes(data[1]), bytes(data[4])):
                self._results.append((data[0], bytes(data[1])))
                self._awaited = 0
            return
        if event == _PERIPHERAL_CONNECT:
            self.connection = data[0]
        elif event == _PERIPHERAL_DISCONNECT and self._awaited == _PERIPHERAL_CONNECT:
            self._awaited = 0  # NimBLE's report of a failed connection: the next step then fails at once
        elif event < _PERIPHERAL_CONNECT or event > _WRITE_DONE or data[0] != self.connection:
            return
        elif event == _PERIPHERAL_DISCONNECT:
            self.connection = None
        elif event in (_SERVICE_RESULT, _CHARACTERISTIC_RESULT, _DESCRIPTOR_RESULT):
            self._results.append((UUID(data[-1]), data[1], data[2] if event != _DESCRIPTOR_RESULT else 0))
        elif event == _READ_RESULT:
            self._results.append(bytes(data[2]))
        elif event == _WRITE_DONE:
            self._results.append(data[2])
        if event == self._awaited:
            self._awaited = 0

    def find(self) -> "Step[tuple[int, bytes]]":
        """Return the headset's type of address, and its address."""
        self._expect(_SCAN_RESULT)
        self._radio.gap_scan(0, _SCAN_INTERVAL_US, _SCAN_WINDOW_US, True)  # names come only when asked for
        try:
            found: list[tuple[int, bytes]] = yield from self._wait(_SCAN_MS)
        finally:
            self._radio.gap_scan(None)
        return found[0]

    def connect(self, address_type: int, address: bytes) -> "Step[None]":
        """Connect and subscribe. `revision` and `sources` are then set."""
        self._expect(_PERIPHERAL_CONNECT)
        self._radio.gap_connect(
            address_type, address, _STEP_TIMEOUT_MS, _SHORTEST_INTERVAL_US, _LONGEST_INTERVAL_US
        )
        yield from self._wait(_STEP_TIMEOUT_MS)
        characteristics = yield from self._discover()
        profile = self._profile
        if profile.command:
            self._command = _handles(characteristics, profile.command)[1]
        self.revision = b""
        for uuid, _, handle in characteristics:
            if profile.revision and uuid == UUID(profile.revision):
                self.revision = b"".join((yield from self._ask(_READ_DONE, self._radio.gattc_read, handle)))
        for source, name in enumerate(profile.notify):
            end, handle = _handles(characteristics, name)
            descriptors = yield from self._ask(
                _DESCRIPTOR_DONE, self._radio.gattc_discover_descriptors, handle, end
            )
            yield from self._write(_handles(descriptors, _SUBSCRIPTION_DESCRIPTOR)[0], b"\x01\x00")
            self.sources[handle] = source

    def send(self, command: bytes) -> "Step[None]":
        if self._profile.with_response:
            yield from self._write(self._command, command)
        else:
            self._radio.gattc_write(self._connected(), self._command, command, 0)
            yield from pause(_COMMAND_PAUSE_MS)  # a Pico W can hold only one such write

    def hang_up(self) -> None:
        connection, self.connection, self.sources = self.connection, None, {}
        try:
            if connection is None:
                self._radio.gap_connect(None)
            else:
                self._radio.gap_disconnect(connection)
        except OSError:
            pass  # there was nothing to end

    def _is_the_headset(self, address: bytes, advertisement: bytes) -> bool:
        if self._address:
            return address == self._address
        return self._profile.matches(advertised_name(advertisement))

    def _discover(self) -> "Step[list[Any]]":
        """Search every service: the revision has one of its own, and the MindWave's is not documented."""
        characteristics = []
        services = yield from self._ask(_SERVICE_DONE, self._radio.gattc_discover_services)
        for _, start, end in services:
            characteristics += yield from self._ask(
                _CHARACTERISTIC_DONE, self._radio.gattc_discover_characteristics, start, end
            )
        return characteristics

    def _write(self, handle: int, value: bytes) -> "Step[None]":
        statuses = yield from self._ask(_WRITE_DONE, self._radio.gattc_write, handle, value, 1)
        if any(statuses):
            raise OSError("write refused")

    def _ask(self, done: int, request: "Any", *arguments: object) -> "Step[list[Any]]":
        self._expect(done)
        request(self._connected(), *arguments)
        return self._wait(_STEP_TIMEOUT_MS)

    def _connected(self) -> int:
        if self.connection is None:
            raise OSError("disconnected")
        return self.connection

    def _expect(self, event: int) -> None:
        self._results = []
        self._awaited = event

    def _wait(self, timeout_ms: int) -> "Step[list[Any]]":
        start = ticks_ms()
        while self._awaited:
            if ticks_diff(ticks_ms(), start) > timeout_ms:
                raise OSError("timed out")
            yield
        return self._results


def _handles(attributes: "list[Any]", name: "str | int") -> "tuple[int, int]":
    """Return a characteristic's end and value handles, or a descriptor's handle first."""
    wanted = UUID(name)
    for uuid, first, second in attributes:
        if uuid == wanted:
            return first, second
    raise OSError("not this kind of headset")
