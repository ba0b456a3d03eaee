"""Pins, and a UART that plays the scene's `serial` bytes and loses what its ring cannot hold."""

import sys

from support.fake_hardware import wearer, world

_BYTES_PER_SECOND = 4132


def unique_id():
    return b"fake\x12\x34"


def reset():
    world.note("reset")
    sys.exit(1)


class WDT:
    """As an ESP32's: each new one only changes the timeout."""

    timeout_ms = fed_ms = 0

    def __init__(self, *, timeout):
        if not WDT.timeout_ms:
            world.actors.append(self._watch)
        WDT.timeout_ms = timeout
        world.note("watchdog", timeout)
        self.feed()

    def feed(self):
        WDT.fed_ms = world.now_ms

    def _watch(self):
        if world.now_ms - WDT.fed_ms > WDT.timeout_ms:
            reset()


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = range(4)

    def __init__(self, name, mode=IN, pull=None, value=1):
        self._name, self._level = name, value

    def init(self, mode):
        pass

    def __call__(self, level=None):
        if level is not None and int(level) != self._level:
            self._level = int(level)
            world.note("pin", self._name, self._level)
            if self._name == world.scene.get("cue_pin"):
                wearer.see(self._level)
        return self._level

    def irq(self, handler, trigger):
        def watch():
            if world.scene.get("pressed") == self._name:
                del world.scene["pressed"]
                self._level = 0
                handler(self)
                self._level = 1

        world.actors.append(watch)


class UART:
    def __init__(self, unit, baud, *, tx, rx, rxbuf, txbuf=0):
        assert baud == 57600
        self._capacity = rxbuf
        self._stream = open(world.scene["serial"], "rb")  # noqa: SIM115
        self._opened_ms = world.now_ms
        self._sent = 0
        self._ring = b""

    def any(self):
        stall = world.scene.get("stall")  # (after_ms, duration_ms): the board is busy elsewhere
        if stall and world.now_ms - self._opened_ms >= stall[0]:
            del world.scene["stall"]
            world.sleep_ms(stall[1])
        due = (world.now_ms - self._opened_ms) * _BYTES_PER_SECOND // 1000
        self._ring = self._ring + self._stream.read(min(due - self._sent, self._capacity - len(self._ring)))
        self._stream.seek(due)
        self._sent = due
        return len(self._ring)

    def readinto(self, buffer, count):
        assert count <= len(self._ring), "a real UART would spin here"
        buffer[:count], self._ring = self._ring[:count], self._ring[count:]
        return count

    def deinit(self):
        self._stream.close()
