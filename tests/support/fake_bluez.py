"""A fake BlueZ on a private D-Bus, so that unmodified bleak talks to scripted peripherals.

Import the `bluez` fixture, and `bluez.add(Peripheral(...))`.
"""

import asyncio
import select
import shutil
import subprocess
import sys
import tempfile
import threading

import pytest

if sys.platform == "linux":
    from dbus_fast import DBusError, PropertyAccess
    from dbus_fast.aio import MessageBus
    from dbus_fast.service import ServiceInterface, dbus_property, method

ADAPTER = "/org/bluez/hci0"
SIGNATURES = {
    **dict.fromkeys(("Address", "Alias", "Name", "UUID"), "s"),
    **dict.fromkeys(("Powered", "Connected", "Paired", "ServicesResolved", "Primary"), "b"),
    **dict.fromkeys(("Roles", "UUIDs", "Flags"), "as"),
    **dict.fromkeys(("Adapter", "Device", "Service"), "o"),
    **{"RSSI": "n", "MTU": "q", "Value": "ay"},
}


def bluez_object(interface, properties, **methods):
    """Each of `methods` is a function, its arguments' D-Bus signatures, and its result's."""

    def getter(key):
        def get(self):
            return self.values[key]

        get.__name__, get.__annotations__ = key, {"return": SIGNATURES[key]}
        return dbus_property(access=PropertyAccess.READ)(get)

    def change(self, **values):
        self.values.update(values)
        self.emit_properties_changed(values)

    members = {key: getter(key) for key in properties}
    for key, (function, signatures) in methods.items():
        function.__name__, function.__annotations__ = key, signatures
        members[key] = method()(function)
    instance = type(interface, (ServiceInterface,), {**members, "change": change})("org.bluez." + interface)
    instance.values = dict(properties)
    return instance


class Peripheral:
    """A device with one service. `characteristics` maps a UUID to its flags, and `values` to its value.

    Override `on_subscribe` and `on_write`, which run on the bus's thread. `notify` and `disconnect` may be
    called from any thread.
    """

    def __init__(
        self, name, characteristics, *, address="F0:F1:F2:F3:F4:F5", advertised=(), mtu=23, values=()
    ):
        self.name, self.address, self.advertised, self.mtu = name, address, list(advertised), mtu
        self.characteristics, self.values = characteristics, dict(values)
        self.written, self.subscribed = [], []
        self.refuses_connections = False

    def on_subscribe(self, uuid):
        pass

    def on_write(self, uuid, data):
        pass

    @property
    def connected(self):
        return self.device.values["Connected"]

    def notify(self, uuid, data):
        """Send `data`, in as many notifications as the MTU asks for."""
        for start in range(0, len(data), self.mtu - 3):
            self.loop.call_soon_threadsafe(self._notify, uuid, bytes(data[start : start + self.mtu - 3]))

    def disconnect(self):
        self.loop.call_soon_threadsafe(self._disconnect)

    def _notify(self, uuid, data):
        if uuid in self.subscribed:
            select.select([], [self._socket], [])  # dbus-fast takes a full socket for a broken one
            self._objects[uuid].change(Value=data)

    def _disconnect(self):
        self.subscribed = []
        self.device.change(ServicesResolved=False, Connected=False)

    def _characteristic(self, uuid, service):
        def subscribe(_):
            self.subscribed.append(uuid)
            self.on_subscribe(uuid)

        def write(_, data, options):
            if len(data) > self.mtu - 3:
                raise DBusError("org.bluez.Error.InvalidValueLength", "longer than the MTU allows")
            self.written.append(bytes(data))
            self.on_write(uuid, bytes(data))

        return bluez_object(
            "GattCharacteristic1",
            {
                "UUID": uuid,
                "Service": service,
                "Flags": self.characteristics[uuid],
                "Value": b"",
                "MTU": self.mtu,
            },
            StartNotify=(subscribe, {}),
            StopNotify=(lambda _: self.subscribed.remove(uuid), {}),
            WriteValue=(write, {"data": "ay", "options": "a{sv}"}),
            ReadValue=(lambda _, options: self.values[uuid], {"options": "a{sv}", "return": "ay"}),
        )

    def export(self, bus):
        def connect(device):
            if self.refuses_connections:
                raise DBusError("org.bluez.Error.Failed", "Software caused connection abort")
            device.change(Connected=True)
            device.change(ServicesResolved=True)

        self.loop, self._socket = asyncio.get_running_loop(), bus._sock
        path = f"{ADAPTER}/dev_{self.address.replace(':', '_')}"
        identity = {"Address": self.address, "Alias": self.name, "Name": self.name, "UUIDs": self.advertised}
        state = {"Connected": False, "Paired": False, "ServicesResolved": False}
        self.device = bluez_object(
            "Device1",
            {**identity, **state, "Adapter": ADAPTER, "RSSI": -50},
            Connect=(connect, {}),
            Disconnect=(lambda _: self._disconnect(), {}),
        )
        bus.export(path, self.device)
        service = f"{path}/service0010"
        uuid = (*self.advertised, "0000ffff-0000-1000-8000-00805f9b34fb")[0]
        bus.export(service, bluez_object("GattService1", {"UUID": uuid, "Device": path, "Primary": True}))
        self._objects = {uuid: self._characteristic(uuid, service) for uuid in self.characteristics}
        for handle, characteristic in enumerate(self._objects.values(), 0x11):
            bus.export(f"{service}/char{handle:04x}", characteristic)


class FakeBluez:
    def __init__(self, address):
        self._peripherals = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._run(self._serve(address))

    def add(self, peripheral):
        self._call(peripheral.export, self._bus)
        self._peripherals.append(peripheral)
        return peripheral

    def switch_off(self):
        self._call(lambda: self._adapter.change(Powered=False))

    def remove_adapter(self):
        self._call(self._bus.unexport, ADAPTER)

    def stop_service(self):
        self._run(self._bus.release_name("org.bluez"))

    def close(self):
        self._run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(30)

    def _call(self, function, *arguments):
        async def call():
            function(*arguments)

        self._run(call())

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.03)
            for peripheral in self._peripherals:
                if not peripheral.connected:
                    peripheral.device.change(RSSI=-50)

    async def _serve(self, address):
        self._bus = await MessageBus(bus_address=address).connect()
        self._adapter = bluez_object(
            "Adapter1",
            {"Address": "00:00:00:00:00:01", "Powered": True, "Roles": ["central"]},
            SetDiscoveryFilter=(lambda _, options: None, {"options": "a{sv}"}),
            StartDiscovery=(lambda _: None, {}),
            StopDiscovery=(lambda _: None, {}),
        )
        self._bus.export(ADAPTER, self._adapter)
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def _stop(self):
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()


@pytest.fixture
def bluez(monkeypatch):
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("needs Linux, and the package dbus-daemon")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        command = [
            "dbus-daemon",
            "--session",
            "--nofork",
            "--print-address",
            f"--address=unix:path={folder}/bus",
        ]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as daemon:
            try:
                address = daemon.stdout.readline().strip()
                monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
                fake = FakeBluez(address)
                yield fake
                fake.close()
            finally:
                daemon.terminate()
