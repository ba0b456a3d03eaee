"""A board in this process: the real edge and protocol code, with a folder for flash and a virtual clock."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mindlatch.boards.connection import SIMULATED_PORTS
from mindlatch.errors import DeviceError
from mindlatch.links import Link
from mindlatch_edge.board import Board
from mindlatch_edge.storage import DRAFT, MAGIC
from mindlatch_protocol.headsets import wire
from mindlatch_protocol.headsets.decoder import Decoder

if TYPE_CHECKING:
    from mindlatch.codes import SimulatedWearer

_STEP_MS = 50
_PIECES_A_SECOND = 32
_THINKGEAR_BYTES_A_SECOND = 4132

_numbers = itertools.count(1)


class _PowerCut(BaseException):
    """Unwinds the board's code past its own handlers."""


class SimulatedBoard:
    """In a `with` block, `port` works wherever a board's port does. Time passes only while someone waits.

    `outcomes` is what its LED has shown, as the codes of `mindlatch_protocol.messages`, and `cues` as those
    of `mindlatch_edge.blinks.entry`.
    """

    flash = None

    def __init__(self, folder: Path | str, *, headset: str = "mindwave") -> None:
        number = next(_numbers)
        self.port = f"simulated:{number}"
        self.folder = str(folder)
        self.board_id = number.to_bytes(8)
        self.about = {"board": "pico", "headset": headset, "version": metadata.version("mindlatch")}
        self.outcomes: list[int] = []
        self.cues: list[int] = []
        self.now_ms = 0
        self.sent = bytearray()  # on its way to the host
        self.play(None)
        self.power_cycle()

    def __enter__(self) -> Self:
        SIMULATED_PORTS[self.port] = lambda: (_Cable(self), lambda: self.now_ms / 1000)
        return self

    def __exit__(self, *exception: object) -> None:
        del SIMULATED_PORTS[self.port]

    def play(
        self,
        signal: bytes | Sequence[tuple[int, bytes]] | Iterator[tuple[int, bytes]] | None,
        *,
        per_second: float = _THINKGEAR_BYTES_A_SECOND,
    ) -> None:
        """Have the headset send a serial stream, or Bluetooth notifications, in a loop. None is silence.

        `per_second` counts the bytes of the one, or the notifications of the other. An iterator of
        notifications is drawn on only while the board is listening.
        """
        self._signal = signal
        self._per_second = per_second
        self._played_ms = 0

    def wear(self, wearer: "SimulatedWearer") -> None:
        """Put the board's MindWave on someone who answers cues."""
        from mindlatch.headsets.encoding import encode_thinkgear, thinkgear_report, to_counts

        def pieces() -> Iterator[tuple[int, bytes]]:
            for number in itertools.count(1):
                counts = to_counts(wearer.take(512 // _PIECES_A_SECOND).microvolts, "mindwave")
                yield (
                    0,
                    encode_thinkgear(counts) + (b"" if number % _PIECES_A_SECOND else thinkgear_report(0)),
                )

        self.play(pieces(), per_second=_PIECES_A_SECOND)

    def wait(self, seconds: float) -> None:
        until_ms = self.now_ms + round(seconds * 1000)
        while self.now_ms < until_ms:
            self.step(until_ms - self.now_ms)

    def press(self) -> None:
        """Press the button."""
        if self.core:
            with suppress(_PowerCut):
                self.core.press()

    def cut_power(self) -> None:
        self.core: Board | None = None

    def cut_power_at_write(self, moment: int) -> None:
        """Cut it at this moment from now, counting from 1: each change to flash has a middle and an end."""
        assert self.core is not None
        storage, moments = self.core.storage, itertools.count(1)

        def pass_moment(torn_draft: bytes | None = None) -> None:
            if next(moments) == moment:
                if torn_draft is not None and Path(self.folder).is_dir():
                    Path(storage.path(DRAFT)).write_bytes(torn_draft)
                self.cut_power()
                raise _PowerCut

        def interruptible(change: Callable[..., None], torn_draft: bytes | None) -> Callable[..., None]:
            def run(*arguments: object, **options: object) -> None:
                pass_moment(torn_draft)
                change(*arguments, **options)
                pass_moment()

            return run

        vars(storage).update(
            write=interruptible(storage.write, MAGIC),
            **{name: interruptible(getattr(storage, name), None) for name in ("append", "rename", "remove")},
        )

    def power_cycle(self) -> None:
        self.core = self._boot()
        self._usb = self.core.connect(self.transmit, True)

    def _boot(self) -> Board:
        return Board(self)

    def receive(self, data: bytes) -> None:
        """Bytes from the host."""
        if self.core:
            with suppress(_PowerCut):
                self._usb.receive(data, len(data))

    def transmit(self, frame: bytes) -> None:
        """A frame for the host."""
        self.sent += frame

    def step(self, idle_ms: int) -> None:
        """One pass of the board's loop, which sleeps for `idle_ms` if it has nothing to do."""
        core = self.core
        elapsed_ms = _STEP_MS if core and core.wants_samples else idle_ms
        start = int(self._played_ms * self._per_second / 1000)
        self.now_ms += elapsed_ms
        self._played_ms += elapsed_ms
        if not core:
            return
        with suppress(_PowerCut):
            if self._signal and core.wants_samples:
                indices = range(start, int(self._played_ms * self._per_second / 1000))
                for source, data in self._sent_at(indices):
                    core.feed(data, 0, len(data), source)
            core.tick(elapsed_ms)

    def _sent_at(self, indices: range) -> list[tuple[int, bytes]]:
        signal: Any = self._signal
        if isinstance(signal, Iterator):
            return list(itertools.islice(signal, len(indices)))
        due = [signal[index % len(signal)] for index in indices]
        return [(0, bytes(due))] if isinstance(signal, bytes) else due

    def open_headset(self) -> Decoder:
        make_decoder: Callable[[], Decoder] = wire.load(self.about["headset"]).make_decoder
        return make_decoder()

    def show_cue(self, cue: int) -> None:
        self.cues.append(cue)

    def decided(self, outcome: int) -> None:
        self.outcomes.append(outcome)


class _Cable(Link):
    def __init__(self, board: SimulatedBoard) -> None:
        self.name = board.port
        self._board = board
        self._open = True

    def read(self, timeout_s: float) -> bytes:
        until_ms = self._board.now_ms + 1000 * timeout_s
        while not self._board.sent and self._board.now_ms < until_ms:
            self._board.step(math.ceil(until_ms - self._board.now_ms))
        data = bytes(self._board.sent)
        self.discard_input()
        return data

    def write(self, data: bytes) -> None:
        if not self._open:
            raise DeviceError(f"The port {self.name} has been closed. Open it again.")
        self._board.receive(data)

    def discard_input(self) -> None:
        self._board.sent.clear()

    def close(self) -> None:
        self._open = False
