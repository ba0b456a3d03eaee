"""A MindWave or a bare ThinkGear module on a serial port, directly or behind the RF dongle."""

import time

from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets import live
from mindlatch.headsets.ports import list_ports
from mindlatch.links import is_ble_address
from mindlatch.links.serial_port import SerialLink
from mindlatch_protocol.headsets import thinkgear
from mindlatch_protocol.headsets.decoder import GAP

RAW_BAUD = 57600
DONGLE_BAUD = 115200
FACTORY_BAUD = 9600  # of a bare module, which then sends no raw samples
BAUD_TRIAL_S = 1.5  # even the slowest stream has a packet a second

_BAUD_TRIALS = (RAW_BAUD, DONGLE_BAUD, FACTORY_BAUD)
_SEND_RAW_AT_57600 = b"\x02"
_DONGLE_CONNECT_ANY = b"\xc2"
_DONGLE_PATIENCE_S = 20.0
_DONGLE_WITHOUT_HEADSET = (thinkgear.DONGLE_DISCONNECTED, thinkgear.DONGLE_STANDBY, thinkgear.DONGLE_SCANNING)
LONGEST_PAUSE_S = 1.5  # beyond it, whole seconds may be missing, which no count would show
_LARGE_READ_BYTES = 512


def _only_port() -> str:
    ports = [port.device for port in list_ports() if port.may_be_mindwave]
    if len(ports) == 1:
        return ports[0]
    if ports:
        raise InputError(f"A MindWave could be on any of {', '.join(ports)}; choose one with `port`.")
    raise DeviceError("No MindWave port was found. Name one with `port`; `mindlatch scan` lists ports.")


class SerialHeadset(live.LiveHeadset):
    def __init__(self, port: str | None) -> None:
        if port and is_ble_address(port):
            raise InputError(
                f"{port} is a Bluetooth address; give a serial port, or `headset='mindwave-ble'`."
            )
        self._link = SerialLink(port or _only_port(), baud=RAW_BAUD)
        self._thinkgear = thinkgear.ThinkGearDecoder(1024)
        self._baud = RAW_BAUD
        super().__init__("mindwave", f"the MindWave on {self._link.name}", self._thinkgear)

    def close(self) -> None:
        self._link.close()

    def _discard_input(self) -> None:
        self._link.discard_input()

    def _begin(self) -> None:
        super()._begin()
        self._trial = 0
        self._asked_dongle = False
        self._packets_at_last_sample = self._thinkgear.packets

    def _receive(self) -> None:
        data = self._link.read(live.POLL_S)
        if data and self._streaming and self._silent_s > LONGEST_PAUSE_S:
            self._builder.add((), GAP, lost=round(self._silent_s * self._nominal_hz))
            self._thinkgear.restart()
        if data and self._decode(data)[0]:
            self._packets_at_last_sample = self._thinkgear.packets
        if self._thinkgear.dongle:
            self._mind_dongle()
        elif not self._streaming:
            self._find_baud()
        if 0 < len(data) < _LARGE_READ_BYTES:
            time.sleep(live.POLL_S / 2)  # spares the processor a wake-up for each packet

    def _set_baud(self, baud: int) -> None:
        self._baud = baud
        self._link.set_baud(baud)

    def _find_baud(self) -> None:
        if self._thinkgear.packets:
            if self._baud == FACTORY_BAUD:
                self._link.write(_SEND_RAW_AT_57600)
                time.sleep(live.POLL_S)  # the byte must leave at the old rate
                self._set_baud(RAW_BAUD)
        elif self._sampleless_s > (self._trial + 1) * BAUD_TRIAL_S and self._trial < len(_BAUD_TRIALS):
            self._trial += 1
            self._set_baud(_BAUD_TRIALS[self._trial % len(_BAUD_TRIALS)])
            if self._baud == DONGLE_BAUD and not self._heard:  # a headset itself is never silent
                self._link.write(_DONGLE_CONNECT_ANY)

    def _mind_dongle(self) -> None:
        status = self._thinkgear.dongle
        if self._streaming and status in _DONGLE_WITHOUT_HEADSET:
            raise DeviceError(
                f"The dongle on {self._link.name} was disconnected from its headset. "
                "Check the headset's battery and range."
            )
        if status == thinkgear.DONGLE_NOT_FOUND:
            raise DeviceError(self._why_no_samples())
        if not self._streaming:
            self._patience_s = _DONGLE_PATIENCE_S
        if status == thinkgear.DONGLE_STANDBY and not self._asked_dongle:
            self._asked_dongle = True
            self._link.write(_DONGLE_CONNECT_ANY)

    def _why_no_samples(self) -> str:
        port, status = self._link.name, self._thinkgear.dongle
        if status == thinkgear.DONGLE_REFUSED:
            return f"The dongle on {port} refused to connect. Unplug it, plug it in and try again."
        if status and status != thinkgear.DONGLE_CONNECTED:
            return f"The dongle on {port} found no headset. Switch the MindWave on and bring it closer."
        if self._thinkgear.packets == self._packets_at_last_sample:
            return (
                f"{port} sends bytes but no ThinkGear packet: the baud rate is wrong, or it is no MindWave. "
                f"Set the module or its Bluetooth bridge to {RAW_BAUD} baud."
            )
        return (
            f"{port} sends ThinkGear packets but no raw samples. "
            f"Put the module in raw mode, at {RAW_BAUD} baud (command 02, or pad BR1 to VCC)."
        )
