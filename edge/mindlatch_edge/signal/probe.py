"""One probe: its windows' rows, the amplitude gate, and the score."""

from mindlatch_edge.signal.kernels.intake import take
from mindlatch_edge.signal.stream import Stream, make_registers, windows_in
from mindlatch_edge.signal.tables import TableError
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS, SHORTEST_PROBE_SECONDS
from mindlatch_protocol.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from mindlatch_edge.signal.stream import Allocate
    from mindlatch_edge.signal.tables import Tables

TOO_LITTLE_SIGNAL = const(1)
POOR_SIGNAL = const(2)

_LARGEST = const(0x3FFFFFFF)


def pool_rows(
    tables: "Tables", rows: "list[array[int]]", allocate: "Allocate" = make_registers
) -> "array[int]":
    """Gate one or more rows of a `Stream`, in order of time, and return the registers after the passes."""
    features = tables.features
    quietest = sorted([(row[features], index) for index, row in enumerate(rows)])[(len(rows) - 1) // 3]
    kept = [
        row
        for index, row in enumerate(rows)
        if row[features] <= tables.gate or (row[features], index) <= quietest
    ]
    registers = allocate(tables.scorer_registers)
    for program in tables.passes:
        for index, row in enumerate(kept if program[1] else ()):
            take(registers, 0, row, 0, 1, min(features, len(row)), 1, _LARGEST, 0)
            # The row's share of a mean, in Q15. The shares sum to exactly 1.
            registers[features] = (index + 1 << 15) // len(kept) - (index << 15) // len(kept)
            tables.run(program, registers)
    return registers


def score_pooled(tables: "Tables", registers: "array[int]") -> int:
    """Run the final program and return a Q16 score. Overwrites the registers."""
    tables.run(tables.final, registers)
    return int(max(-_LARGEST, min(registers[tables.features + 1], _LARGEST)))


def score_rows(tables: "Tables", rows: "list[array[int]]", allocate: "Allocate" = make_registers) -> int:
    try:
        return score_pooled(tables, pool_rows(tables, rows, allocate))
    except OverflowError:  # CPython's answer to tables that no exporter wrote; a board wraps
        return -_LARGEST


class Probe:
    """The first `seconds` of usable signal. Feeding it allocates nothing.

    `frames` counts what was fed and not taken back. The host sets a file's exact length with `wanted_frames`.
    """

    def __init__(
        self,
        tables: "Tables",
        seconds: float,
        wanted_frames: "int | None" = None,
        allocate: "Allocate" = make_registers,
    ) -> None:
        if not SHORTEST_PROBE_SECONDS <= seconds <= LONGEST_PROBE_SECONDS:
            raise ValueError(
                "a probe lasts %d to %d seconds" % (SHORTEST_PROBE_SECONDS, LONGEST_PROBE_SECONDS)
            )
        if wanted_frames is None:
            wanted_frames = int(seconds * tables.rate_millihertz + 500) // 1000
        self.wanted_frames = wanted_frames
        self.frames = 0
        self.complete = False
        self.tables = tables
        self._stream = Stream(tables, allocate)
        windows = windows_in(tables, wanted_frames)
        self._rows = [make_registers(tables.features + 2) for _ in range(windows)]
        self._ends = [0] * windows  # the count of frames at which each row was made
        self._held = 0
        self._faulty = False

    @micropython.native
    def feed(self, samples: "array[int]", frames: int) -> None:
        """Take the first `frames` frames of a decoder's interleaved counts."""
        stream = self._stream
        first = 0
        stop = min(frames, self.wanted_frames - self.frames)
        try:
            while first < stop:
                first = stream.feed(samples, first, stop)
                if stream.ready and self._held < len(self._rows) and stream.read(self._rows[self._held]):
                    self._ends[self._held] = self.frames + first
                    self._held += 1
        except (OverflowError, ValueError):  # tables that no exporter wrote for this headset
            self._faulty = True
            stream.restart()
        self.frames += frames
        self.complete = self.frames >= self.wanted_frames

    def gap(self, discard_frames: int = 0) -> None:
        """Samples were lost here. Take back the last `discard_frames`, and the windows that rest on them."""
        self.frames = max(0, self.frames - discard_frames)
        self.complete = self.frames >= self.wanted_frames
        while self._held and self._ends[self._held - 1] > self.frames:
            self._held -= 1
        self._stream.restart()

    def refusal(self) -> int:
        """0, or why no score can be given. It tells nothing of any person's scorer."""
        if not self.complete:
            return TOO_LITTLE_SIGNAL
        return POOR_SIGNAL if self._faulty or self._held < max(1, len(self._rows) // 2) else 0

    def rows(self) -> "list[array[int]]":
        """The row of each window so far that is valid, before the gate."""
        return self._rows[: self._held]

    def score(self, tables: "Tables", allocate: "Allocate" = make_registers) -> int:
        """How alike the probe and the person of `tables` are. 1.0 is 65536."""
        if tables.signal_digest != self.tables.signal_digest or self.refusal():
            raise TableError("these tables cannot score this probe")
        return score_rows(tables, self.rows(), allocate)
