"""Any of the Bluetooth LE headsets, driven by its profile."""

import time
from contextlib import suppress

from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets import live
from mindlatch.links import bluetooth, is_ble_address
from mindlatch_protocol.headsets import muse, wire
from mindlatch_protocol.headsets.decoder import GAP, Decoder
from mindlatch_protocol.headsets.openearable import OpenEarableDecoder
from mindlatch_protocol.headsets.pace import Pace

KEEP_ALIVE_S = 10.0

_COUNTER_TURN_S = 0.8  # a Ganglion's counter wraps each second, and so hides a loss of that length
_FEWEST_MEASURED_FRAMES = 350
_OPENEARABLE_FRACTION_BITS = 24  # finer than its converter, which a board has no room for


def advertises_as(advertiser: bluetooth.Advertiser, kind: str) -> bool:
    profile: wire.Profile = wire.load(kind).PROFILE
    # A 16-bit service names a maker, who may build other things too.
    return profile.matches(advertiser.name) or profile.service in advertiser.services


class BleHeadset(live.LiveHeadset):
    def __init__(self, kind: str, port: str | None) -> None:
        if port and not is_ble_address(port):
            raise InputError(
                f"A {kind} headset uses Bluetooth LE, and {port} is no address. "
                "Leave `port` out, or give one from `mindlatch scan`."
            )
        self._profile: wire.Profile = wire.load(kind).PROFILE
        advertiser = bluetooth.find(
            lambda heard: heard.answers_to(port) if port else advertises_as(heard, kind),
            f"The headset {port}" if port else f"A {kind} headset",
        )
        self._connection = bluetooth.Connection(advertiser)
        try:
            self._check_kind(kind)
            decoder = self._make_decoder(kind)
            for source, uuid in enumerate(self._profile.notify):
                self._connection.subscribe(uuid, source)
            self._send(*self._profile.start)
        except BaseException:
            self._connection.close()
            raise
        self._kept_alive_at = time.monotonic()
        self._needs_pace = kind != "muse"  # whose counter takes 51 minutes to wrap
        name = f"the headset {self._connection.name}"
        super().__init__(kind, name, decoder, hold_s=live.PACE_HOLD_S if self._needs_pace else 0)

    def close(self) -> None:
        with suppress(DeviceError):
            self._send(*self._profile.stop)
        self._connection.close()

    def _check_kind(self, kind: str) -> None:
        connection, profile = self._connection, self._profile
        if all(connection.has(uuid) for uuid in (*profile.notify, profile.command) if uuid):
            return
        if kind == "muse" and connection.has(muse.ATHENA_UUID):
            raise DeviceError(
                f"{connection.name} is a Muse S Athena, which this driver does not support; "
                "use `headset='brainflow:muse-s-athena'`."
            )
        raise DeviceError(
            f"{connection.name} lacks the characteristics of a {kind} headset. Check `headset` and `port`."
        )

    def _make_decoder(self, kind: str) -> Decoder:
        if kind == "openearable":
            return OpenEarableDecoder(_OPENEARABLE_FRACTION_BITS)
        uuid = self._profile.revision
        revision = self._connection.read(uuid) if uuid and self._connection.has(uuid) else b""
        decoder: Decoder = wire.load(kind).make_decoder(revision)
        return decoder

    def _send(self, *commands: bytes) -> None:
        for command in commands:
            if self._profile.command:
                self._connection.write(
                    self._profile.command, command, with_response=self._profile.with_response
                )

    def _discard_input(self) -> None:
        self._connection.receive(0)

    def _begin(self) -> None:
        super()._begin()
        self._pace = Pace(round(self._nominal_hz))
        self._latest_ms: int | None = None
        if self.kind == "openearable":
            self._builder.microvolts_per_count = 20000 / 2**_OPENEARABLE_FRACTION_BITS

    def _receive(self) -> None:
        time.sleep(live.POLL_S)
        for notification in self._connection.receive(0):
            frames, has_gap = self._decode(notification.data, notification.source)
            if has_gap:
                self._pace.restart()
            if frames and self._needs_pace:
                self._check_pace(notification, frames)
        if self._profile.keep_alive and time.monotonic() - self._kept_alive_at > KEEP_ALIVE_S:
            self._kept_alive_at = time.monotonic()
            with suppress(DeviceError):  # a disconnect is told once all that arrived is read
                self._send(self._profile.keep_alive)

    def _check_pace(self, notification: bluetooth.Notification, frames: int) -> None:
        pace, headset_ms = self._pace, getattr(self._decoder, "clock_ms", -1)
        now_ms = headset_ms if headset_ms >= 0 else round(1000 * notification.arrival_s)
        elapsed_ms = 0 if self._latest_ms is None else max(now_ms - self._latest_ms, 0)
        self._latest_ms = now_ms
        invalid = pace.add(elapsed_ms, frames)
        if invalid and (not self._profile.counted or pace.lost > _COUNTER_TURN_S * self._nominal_hz):
            self._builder.add((), GAP, invalid + frames, pace.lost)
        if self.kind == "openearable" and pace.measured_frames >= _FEWEST_MEASURED_FRAMES:
            self._builder.rate_hz = round(pace.measured_hz(), 1)

    def _why_no_samples(self) -> str:
        return (
            f"{self._subject} sends packets but no raw samples that a {self.kind} headset would. "
            "Switch it off and on, and check its firmware."
        )
