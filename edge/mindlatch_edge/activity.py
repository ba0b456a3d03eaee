"""What all work with the headset shares: decoding, heartbeats, and noticing a headset that has failed."""

from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import GAP, NOTHING
from mindlatch_protocol.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    from mindlatch_edge.hardware import Hardware
    from mindlatch_edge.lockout import Lockout
    from mindlatch_edge.pairing import Pairing
    from mindlatch_edge.signal.stream import Workspace
    from mindlatch_edge.storage import Storage

    # These let requests and activities use `Link` and `Board`, which import them, and take no heap.

    class Peer(Protocol):
        """The host at the other end of a `Link`."""

        usb: bool
        shows_cues: bool
        challenge: bytes

        def send(self, kind: int, *fields: int | bytes) -> None: ...

    class Transfer(Protocol):
        """Something that a host is sending in chunks."""

        link: Peer

        def add(self, offset: int, chunk: bytes) -> None: ...

        def commit(self) -> None: ...

        def cancel(self) -> None: ...

    class Core(Protocol):
        """The state of a `Board`."""

        hardware: Hardware
        storage: Storage
        workspace: Workspace
        pairing: Pairing
        lockout: Lockout
        activity: "Activity | None"
        upload: Transfer | None
        listener: Peer | None
        listener_lease_ms: int
        repl_open: bool

        def stop(self) -> None: ...

        def cancel_upload(self) -> None: ...

        def erase(self) -> None: ...


_HEARTBEAT_MS = const(1000)
_USUAL_DUE_MS = const(100)
LEASE_MS = const(20_000)
STALL_MS = const(500)  # a longer pause in the samples is a gap, whatever the decoder says
_PATIENCE_MS = const(5000)
_RATE_SPAN_MS = const(4000)


class Activity:
    """A subclass calls `listen`, overrides the `on_` methods, and ends with `board.stop()`.

    `link` is the host that asked, or None for the button. A `leased` activity has no end of its own, so it
    stops when its host's `KEEP_ALIVE`s do.
    """

    leased = False
    patience_ms = _PATIENCE_MS  # how long the headset may give no sample

    def __init__(self, board: "Core", link: "Peer | None") -> None:
        self.board = board
        self.link = link
        # Only NeuroSky's headsets say whether they touch the skin.
        self.reports_contact = board.hardware.about["headset"].startswith("mindwave")
        self.contact = NOTHING
        self.kept_frames = 0
        self.flowing_frames = self.flowing_ms = 0
        self._heartbeat_ms = self._lease_ms = self.quiet_ms = self._quiet_bytes = 0
        self._flowing = self._fed = self._reported = False

    def listen(self, rate_hz: int) -> None:
        """Start on the signal that arrives from now on."""
        self.rate_hz = rate_hz
        self.board.activity = self
        self.decoder = self.board.hardware.open_headset()

    def send(self, kind: int, *fields: "int | bytes") -> None:
        if self.link is not None:
            self.link.send(kind, *fields)

    def due_ms(self) -> int:
        """How long the port may let samples wait before it feeds them."""
        return _USUAL_DUE_MS

    def renew(self) -> None:
        self._lease_ms = 0

    @micropython.native
    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> None:
        decoder = self.decoder
        self._quiet_bytes += end - start
        while start < end and self.board.activity is self:
            start = decoder.feed(data, start, end, source)
            frames, event = decoder.frames, decoder.event
            if frames:
                self._fed = True
                self.flowing_frames += frames
            if event > GAP:
                self.contact = event
                self._reported = True
            if frames or event:
                self.on_signal(decoder.samples, frames, event, decoder.invalid if event == GAP else 0)

    def gap(self, invalid: int) -> None:
        self.decoder.restart()
        self.on_signal(self.decoder.samples, 0, GAP, invalid)

    def tick(self, elapsed_ms: int) -> None:
        elapsed_ms = min(elapsed_ms, STALL_MS)  # any more went on setting up, before the headset was opened
        self._check_headset(elapsed_ms)
        if self.board.activity is self:
            self.on_tick(elapsed_ms)
        if self.board.activity is not self:
            return
        self._heartbeat_ms += elapsed_ms
        if self._heartbeat_ms >= _HEARTBEAT_MS:
            self._heartbeat_ms = 0
            self.on_heartbeat()
        if self.leased:
            self._lease_ms += elapsed_ms
            if self._lease_ms > LEASE_MS:
                self.board.stop()

    def _check_headset(self, elapsed_ms: int) -> None:
        was_flowing = self._flowing
        if self._fed:
            self._flowing = True
            self._fed = self._reported = False
            self.quiet_ms = self._quiet_bytes = 0
        else:
            self.quiet_ms += elapsed_ms
        if self.quiet_ms and self.quiet_ms >= self.patience_ms:
            heard = messages.NO_RAW_SAMPLES if self._reported else messages.HEADSET_GARBLED
            # The last few bytes may be all that came of a packet before the headset fell silent.
            self.on_fault(heard if self._reported or self._quiet_bytes > 32 else messages.HEADSET_SILENT, 0)
        elif self.quiet_ms > STALL_MS:
            self._flowing = False
            if was_flowing:
                self.on_signal(self.decoder.samples, 0, GAP, 0)
        elif self._flowing:
            self.flowing_ms += elapsed_ms
            if self.flowing_ms >= _RATE_SPAN_MS:
                self.check_rate()

    def check_rate(self) -> int:
        """Return the samples a second since the last check. Under 3/4 of what is due, they are a fault."""
        rate_hz = self.flowing_frames * 1000 // max(self.flowing_ms, 1)
        self.flowing_frames = self.flowing_ms = 0
        if 4 * rate_hz < 3 * self.rate_hz:
            self.on_fault(messages.TOO_FEW_SAMPLES, rate_hz)
        return rate_hz

    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        """New frames, and the event that followed them, as a `Decoder` gives them."""

    def on_tick(self, elapsed_ms: int) -> None:
        """Time has passed."""

    def on_heartbeat(self) -> None:
        self.send(messages.HEARTBEAT, self.contact, self.kept_frames)

    def on_fault(self, why: int, detail: int) -> None:
        self.board.stop()
        self.send(messages.REFUSED, why, detail, b"")

    def stopped(self) -> None:
        """The activity has ended, in whichever way."""
