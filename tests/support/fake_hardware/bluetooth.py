"""MicroPython's `bluetooth`, with the scene's `headset` in range and a host on a pseudo-terminal.

As on a board, an event's buffers are overwritten once the handler returns, an exception switches the
handler off, one request runs at a time, and the radio holds only so many links.
"""

import select
from binascii import hexlify, unhexlify
from errno import EALREADY, ENOMEM, ENOTCONN

from support.fake_hardware import wearer, world

_HEADSET, _HOST = 64, 65  # connection handles
_REPLY_MS = 15
_SLOT_BYTES = 32  # of a script: the source, the size, and the notification
_LOST, _DISCONNECT = 254, 255  # in place of a source
_UART_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
_NEIGHBOUR = (b"\x01" * 6, b"\x02\x01\x06\x05\x09\xff\xfeTV\x1f")

host_port = None
_radio = None


class UUID:
    def __init__(self, value):
        if isinstance(value, int):
            self.packed = value.to_bytes(2, "little")
        elif isinstance(value, str):
            self.packed = bytes(reversed(unhexlify(value.replace("-", ""))))
        else:
            self.packed = bytes(value.packed)

    def __eq__(self, other):
        return self.packed == other.packed

    def __iter__(self):
        return iter(self.packed)


def BLE():
    global _radio
    _radio = _radio or _Radio()
    return _radio


class _Radio:
    def __init__(self):
        self._handler = None
        self._buffers = [memoryview(bytearray(64)) for _ in range(2)]
        self._slot = bytearray(_SLOT_BYTES)
        self._replies = []
        self._links = set()
        self._scanning = self._advertising = False
        self._mtu = 23
        self._value, self._value_bytes, self._appends = b"", 20, False
        self._queued = self._written_ms = 0
        self._host_poller = select.poll()
        self._host_poller.register(host_port, select.POLLIN)

    def active(self, on):
        if self._step not in world.actors:
            world.actors.append(self._step)

    def irq(self, handler):
        self._handler = handler

    def config(self, *, mtu):
        self._mtu = mtu

    def _emit(self, event, *fields):
        spare = iter(self._buffers)
        data = []
        for field in fields:
            if isinstance(field, bytes):
                view = next(spare)[: len(field)]
                view[:] = field
                field = view
            data.append(UUID(field) if isinstance(field, UUID) else field)
        try:
            if self._handler:
                self._handler(event, tuple(data))
        except Exception:
            self._handler = None
        for field in data:
            if isinstance(field, memoryview):
                field[:] = b"\xee" * len(field)
            elif isinstance(field, UUID):
                field.packed = b"\xee\xee"

    def _reply(self, connection, *events):
        if connection not in self._links:
            raise OSError(ENOTCONN)
        if self._replies:
            raise OSError(EALREADY)
        self._replies = list(events)

    def _step(self):
        if world.now_ms % _REPLY_MS == 0:
            replies, self._replies, self._queued = self._replies, [], 0
            for event in replies:
                self._emit(*event)
            self._hear_host()
        headset = world.scene.get("headset")
        if self._scanning and world.now_ms % 100 == 0:
            self._emit(5, 0, _NEIGHBOUR[0], 0, -40, _NEIGHBOUR[1])
            if headset:
                name, address = headset["name"].encode(), unhexlify(headset["address"])
                self._emit(5, 1, address, 0, -60, b"\x02\x01\x06")
                self._emit(5, 1, address, 4, -60, bytes((len(name) + 1, 9)) + name)
        if _HEADSET in self._links:
            if not headset:
                self.gap_disconnect(_HEADSET)
            elif self._commands == headset["start"]:
                self._stream(headset)

    def _stream(self, headset):
        self._owed += headset["per_second"]
        if world.now_ms % headset["burst_ms"]:
            return
        slot = self._slot
        with open(headset["script"], "rb") as script:
            slots = script.seek(0, 2) // _SLOT_BYTES
            while self._owed >= 1000 and slots and _HEADSET in self._links:
                self._owed -= 1000
                headset["at"] = (headset.get("at", -1) + 1) % slots
                script.seek(headset["at"] * _SLOT_BYTES)
                script.readinto(slot)
                wearer.add_blink(slot)
                if slot[0] == _DISCONNECT:
                    self.gap_disconnect(_HEADSET)
                elif (
                    slot[0] != _LOST
                    and (handle := self._handle(headset["notify"][slot[0]])) in self._subscribed
                ):
                    self._emit(18, _HEADSET, handle, bytes(slot[2 : 2 + slot[1]]))
        self._owed %= 1000

    # The headset's side. Service s starts at handle 100 * (s + 1), and a characteristic takes four handles:
    # its declaration, its value, a description and the subscription.

    def _handle(self, uuid):
        return next(handle for handle, name in self._characteristics.items() if name == uuid)

    def gap_scan(self, duration_ms, interval_us=1280000, window_us=11250, active=False):
        self._scanning = duration_ms is not None and active

    def gap_connect(self, address_type, address=None, *timings):
        if address_type is None:
            return
        if self._scanning or len(self._links) >= world.scene["links"]:
            raise OSError(ENOTCONN)
        headset = world.scene.get("headset")
        if world.scene.pop("headset_fails_to_connect", False):
            self._replies = [(8, 0xFFFF, 0xFF, bytes(6))]
            world.note("headset failed")
        elif headset and (address_type, address) == (1, unhexlify(headset["address"])):
            self._services = [uuid for uuid, _ in headset["services"]]
            self._characteristics = {
                100 * (number + 1) + 4 * place + 2: uuid
                for number, (_, members) in enumerate(headset["services"])
                for place, uuid in enumerate(members)
            }
            self._subscribed, self._commands, self._owed = set(), [], 0
            self._links.add(_HEADSET)
            self._replies = [(7, _HEADSET, 1, address)]
            world.note("headset connected")

    def gap_disconnect(self, connection):
        if connection in self._links:
            self._links.remove(connection)
            self._replies.append((8 if connection == _HEADSET else 2, connection, 0, bytes(6)))
            world.note("headset" if connection == _HEADSET else "host", "disconnected")

    def gattc_discover_services(self, connection):
        found = [(9, connection, 100 * n, 100 * n + 99, UUID(u)) for n, u in enumerate(self._services, 1)]
        found.append((10, connection, 0))
        self._reply(connection, *found)

    def gattc_discover_characteristics(self, connection, start, end):
        members = sorted(item for item in self._characteristics.items() if start <= item[0] <= end)
        found = [(11, connection, handle + 2, handle, 0x1E, UUID(uuid)) for handle, uuid in members]
        found.append((12, connection, 0))
        self._reply(connection, *found)

    def gattc_discover_descriptors(self, connection, start, end):
        found = [
            (13, connection, handle + offset, UUID(0x2900 + offset))
            for handle in sorted(self._characteristics)
            for offset in (1, 2)
            if start <= handle + offset <= end
        ]
        found.append((14, connection, 0))
        self._reply(connection, *found)

    def gattc_read(self, connection, handle):
        assert self._characteristics[handle] == 0x2A28
        revision = world.scene["headset"]["revision"].encode()
        self._reply(connection, (15, connection, handle, revision), (16, connection, handle, 0))

    def gattc_write(self, connection, handle, value, mode=0):
        if not mode and world.now_ms - self._written_ms < _REPLY_MS:
            raise OSError(EALREADY)
        self._reply(connection, *[(17, connection, handle, 0)] * mode)
        self._written_ms = 0 if mode else world.now_ms
        if handle - 2 in self._characteristics and value == b"\x01\x00":
            self._subscribed.add(handle - 2)
        elif self._characteristics[handle] == world.scene["headset"]["command"]:
            command = hexlify(value).decode()
            world.note("command", command)
            if len(self._commands) < len(world.scene["headset"]["start"]):  # more would litter the heap
                self._commands.append(command)

    # The host's side: its port's bytes become writes to handle 2, and notifications on handle 1 go back.

    def gatts_register_services(self, services):
        ((service, characteristics),) = services
        assert service == UUID(_UART_SERVICE)
        needs = {"6e400003": (1, 0x10), "6e400002": (2, 0x0C)}
        handles = []
        for uuid, flags in characteristics:
            handle, needed = needs[hexlify(bytes(reversed(uuid.packed))[:4]).decode()]
            assert flags & needed == needed
            handles.append(handle)
        return (tuple(handles),)

    def gatts_set_buffer(self, handle, size, append=False):
        self._value_bytes, self._appends = size, append

    def gatts_read(self, handle):
        value, self._value = self._value, b"" if self._appends else self._value
        return value

    def gap_advertise(self, interval_us, adv_data=None, *, resp_data=None):
        assert len(adv_data) <= 31
        assert len(resp_data) <= 31
        self._advertising = UUID(_UART_SERVICE).packed in adv_data
        world.note("advertising", resp_data[2:].decode())

    def gatts_notify(self, connection, handle, data):
        if connection not in self._links:
            raise OSError(ENOTCONN)
        if self._queued == 4:
            raise OSError(ENOMEM)
        assert handle == 1
        self._queued += 1
        host_port.write(data[: self._host_mtu - 3])

    def _hear_host(self):
        if world.scene.pop("host_leaves", False):
            self.gap_disconnect(_HOST)
        if self._advertising and world.scene.pop("host_fails_to_connect", False):
            self._advertising = False
            self._emit(2, 0xFFFF, 0xFF, bytes(6))  # as NimBLE reports it
        if _HOST not in self._links:
            if self._advertising and self._host_poller.poll(0) and len(self._links) < world.scene["links"]:
                self._links.add(_HOST)
                self._advertising = False
                self._host_mtu = min(self._mtu, world.scene["mtu"])
                self._emit(1, _HOST, 0, bytes(6))
                if self._host_mtu > 23:
                    self._emit(21, _HOST, self._host_mtu)
            return
        for _ in range(8):
            written = b""
            while len(written) < self._host_mtu - 3 and self._host_poller.poll(0):
                written += host_port.read(1)
            if written:
                self._value = ((self._value if self._appends else b"") + written)[: self._value_bytes]
                self._emit(3, _HOST, 2)
