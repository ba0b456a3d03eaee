"""The board's core: bytes and time in, frames and outcomes out. A port supplies the loop and the hardware."""

from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.link import Link, refusal_of
from mindlatch_edge.lockout import Lockout
from mindlatch_edge.pairing import KEY_FILE, Pairing
from mindlatch_edge.signal.stream import Workspace
from mindlatch_edge.storage import UPLOAD, Storage
from mindlatch_protocol import channel, messages
from mindlatch_protocol.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mindlatch_edge.activity import Activity, Peer, Transfer
    from mindlatch_edge.hardware import Hardware

UNPAIRED = const(0)
READY = const(1)
LISTENING = const(2)
LOCKED_OUT = const(3)
DAMAGED = const(4)

_BUTTON_PROBE_SECONDS = const(10)


class Board:
    """Runs one `activity` with the headset at a time, and writes nothing to flash during one."""

    def __init__(self, hardware: "Hardware") -> None:
        self.hardware = hardware
        self.storage = Storage(hardware.folder, on_littlefs=hardware.flash is not None)
        self.workspace = Workspace()
        self.activity: Activity | None = None
        self.upload: Transfer | None = None
        self.listener: Peer | None = None  # the host that hears of the button's tries
        self.listener_lease_ms = 0
        self.repl_open = False
        self._links: list[Link] = []
        self.pairing = Pairing(self.storage)
        self.lockout = Lockout(self.storage)
        if self.pairing.state == channel.UNPAIRED and self.storage.names():
            self.erase()  # the power failed in the middle of pairing or of erasing
        elif UPLOAD in self.storage.names():  # or of a push
            from mindlatch_edge.erasure import erase_leftovers

            erase_leftovers(self.storage, hardware.flash)

    def connect(self, write: "Callable[[bytes], object]", usb: bool) -> Link:
        """Serve a transport. `write` sends one whole frame."""
        link = Link(self, write, usb)
        self._links.append(link)
        return link

    @property
    def wants_samples(self) -> bool:
        return self.activity is not None

    @property
    def state(self) -> int:
        if self.activity is not None:
            return LISTENING
        if self.pairing.state == channel.UNPAIRED:
            return UNPAIRED
        if self.pairing.state == channel.KEY_DAMAGED or self.lockout.damaged:
            return DAMAGED
        return LOCKED_OUT if self.lockout.waits_ms else READY

    @micropython.native
    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> None:
        """Take bytes from the headset: any piece of a serial stream, or one whole notification."""
        activity = self.activity
        if activity is not None:
            try:
                activity.feed(data, start, end, source)
            except Exception as error:
                self._abandon(activity, error)

    def gap(self, invalid: int = 0) -> None:
        """Some of the headset's bytes were lost: just now, or among the last `invalid` frames."""
        activity = self.activity
        if activity:
            try:
                activity.gap(invalid)
            except Exception as error:
                self._abandon(activity, error)

    @micropython.native
    def tick(self, elapsed_ms: int) -> None:
        if self.lockout.waits_ms:
            self.lockout.tick(elapsed_ms)
        if self.listener is not None:
            self.listener_lease_ms -= elapsed_ms
            if self.listener_lease_ms <= 0:
                self.listener = None
        activity = self.activity
        if activity is not None:
            try:
                activity.tick(elapsed_ms)
            except Exception as error:
                self._abandon(activity, error)

    def press(self) -> None:
        """Identify the wearer, with or without a listening host."""
        if self.activity or self.pairing.state != channel.PAIRED:
            return
        tidy_heap()
        listener = self.listener
        try:
            from mindlatch_edge.verifier import Verification

            self.cancel_upload()
            Verification(
                self, None, listener.challenge if listener else b"", _BUTTON_PROBE_SECONDS, None
            ).start()
        except Exception as error:
            self.stop()
            if listener:
                listener.send(messages.REFUSED, *refusal_of(error))
            self.hardware.decided(messages.RETRY)

    def stop(self) -> None:
        """End the current activity, if there is one."""
        activity, self.activity = self.activity, None
        if activity:
            activity.stopped()

    def cancel_upload(self) -> None:
        upload, self.upload = self.upload, None
        if upload:
            upload.cancel()

    def erase(self) -> None:
        """Forget the key and every template, and end every connection."""
        from mindlatch_edge.erasure import erase_everything

        for link in self._links:
            link.drop()
        self.stop()
        try:
            erase_everything(self.storage, self.hardware.flash, KEY_FILE)
        finally:
            self.pairing = Pairing(self.storage)
            self.lockout = Lockout(self.storage)

    def _abandon(self, activity: "Activity", error: Exception) -> None:
        """Any fault ends in a refusal, with the try still counted."""
        self.stop()
        activity.send(messages.REFUSED, *refusal_of(error))
