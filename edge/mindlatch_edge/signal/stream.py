"""The front end and the windows: counts in, a row of features out for each window, as the signal arrives."""

from array import array

from mindlatch_edge.signal.kernels.intake import high_pass, take
from mindlatch_protocol.native import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    from mindlatch_edge.signal.tables import Tables

    Allocate: TypeAlias = Callable[[int], array[int]]  # gives at least that many registers, all zero

_BLOCK = const(64)  # samples filtered at a time, of all channels: more would save a little time, and cost RAM
_FEW_REGISTERS = const(512)
_STATE_REGISTERS = const(4)
_COPY = const(0)
_WEIGH = const(25)
_LARGEST = const(0x3FFFFFFF)
# Indices into an instruction.
_ROWS = const(1)
_COUNT = const(2)
_OUT = const(5)
_A = const(8)
_B = const(11)
# Indices into a stream's state, which is an array since a board takes long to look up an attribute.
_COUNTS = const(0)  # held in each lane
_FILTERED = const(1)  # the same
_INDEX = const(2)  # of the next output among the filtered samples, in units of the step's denominator
_FRAMES_DUE = const(3)  # until the next window is whole
_OUTPUTS_DUE = const(4)
_COLD = const(5)
# The rest is fixed.
_INPUTS = const(6)
_LANE = const(7)
_LANES_AT = const(8)
_LANES_END = const(9)
_FILTERED_AT = const(10)
_COUNTS_AT = const(11)
_WINDOW_END = const(12)
_LENGTH = const(13)
_COUNT_LIMIT = const(14)
_CLIP_LIMIT = const(15)
_INTERPOLATOR_TAPS = const(16)
_NUMERATOR = const(17)
_DENOMINATOR = const(18)
_HIGH_PASS = const(19)  # its gain, drift gain and fraction bits
_TERMS = const(22)  # of the montage, each: where it goes, its source, its weight, and whether it adds


def make_registers(count: int) -> "array[int]":
    if count < _FEW_REGISTERS:
        return array("i", bytes(4 * count))  # which for a moment takes twice its size
    registers = array("i", range(count))
    take(registers, 0, registers, 0, 1, count, 0, 0, 0)
    return registers


class Workspace:
    """Registers for one user after another. A heap that has been in use may have no other piece as long."""

    def __init__(self) -> None:
        self._registers = array("i")

    def registers(self, count: int) -> "array[int]":
        """An `Allocate`. Whoever had them before must be done."""
        if len(self._registers) < count:
            self._registers = array("i")  # frees the old ones first
            self._registers = make_registers(count)
        take(self._registers, 0, self._registers, 0, 1, count, 0, 0, 0)
        return self._registers


def lane_registers(tables: "Tables") -> int:
    """Each channel has a lane: the high pass's state, filtered samples, then counts yet to be filtered."""
    _, taps, decimation, _ = tables.low_pass
    block = _BLOCK // tables.channels
    return int(_STATE_REGISTERS + tables.interpolator[1] + block + taps + (block - 1) * decimation)


def windows_in(tables: "Tables", frames: int) -> int:
    """How many windows come of an unbroken run of `frames`."""
    filtered = (frames - tables.low_pass[1]) // tables.low_pass[2] + 1
    outputs = ((filtered - tables.interpolator[1] + 1) * tables.step[1] - 1) // tables.step[0] + 1
    return int(max(0, (outputs - tables.skip - tables.length) // tables.hop + 1))


@micropython.viper
def _outputs(state: ptr32, filtered: int, index: int) -> int:
    """How many outputs from `index` on rest wholly on the first `filtered` samples."""
    reach = (filtered - state[_INTERPOLATOR_TAPS] + 1) * state[_DENOMINATOR]
    return int((reach - index - 1) // state[_NUMERATOR] + 1)


class Stream:
    """Holds one window of each channel and nothing older, so it can run for ever. It allocates only here.

        while first < stop:
            first = stream.feed(samples, first, stop)
            if stream.ready:
                stream.read(row)

    A row is the window's features, its peak, and the peak of its quietest channel.
    """

    def __init__(self, tables: "Tables", allocate: "Allocate" = make_registers) -> None:
        self._tables = tables
        self._arithmetic = tables.load("arithmetic")
        channels, inputs, lane = tables.channels, tables.inputs, lane_registers(tables)
        lanes_end = tables.registers + channels * lane
        filtered_at = tables.registers + _STATE_REGISTERS
        counts_at = filtered_at + tables.interpolator[1] + _BLOCK // channels
        state = [0] * _INPUTS + [inputs, lane, tables.registers, lanes_end, filtered_at, counts_at]
        state += tables.features + 2 + tables.length, tables.length, tables.count_limit, tables.clip_limit
        state += tables.interpolator[1:2] + tables.step + tables.high_pass
        for channel in range(channels):
            adds = 0
            for source in range(inputs):
                weight = tables.words[tables.montage_at + channel * inputs + source]
                if weight:
                    state += counts_at + channel * lane, source, weight, adds
                    adds = 1
        self._state = array("i", state)

        at, taps, decimation, q = tables.low_pass
        self._low_pass = tables.load("low_pass")
        self._filtering = array("h", (_WEIGH, 0, taps, 0, q, 0, 1, 1, 0, decimation, 1, at, 0, 1))
        self._copy = array("h", (_COPY, channels, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1))
        at, taps, phases, p, q = tables.interpolator
        if taps > 1:
            from mindlatch_edge.signal.kernels.resample import resample

            self._resample = resample
            self._weigh = tables.load("weigh")
            self._interpolate = array(
                "h", (_WEIGH, channels, taps, p, q, 0, tables.length, 1, 0, lane, 1, 0, 0, 1)
            )
            self._plan = array("h", tables.step + (phases, filtered_at, at))
        self._registers = allocate(lanes_end)
        self.restart()

    def restart(self) -> None:
        """Start from cold: the next sample does not follow the last."""
        self.ready = False
        state = self._state
        state[_COUNTS] = state[_FILTERED] = state[_INDEX] = 0
        state[_COLD] = 1
        self._await_window(self._tables.skip + self._tables.length)

    @micropython.viper
    def feed(self, samples: object, first: int, stop: int) -> int:
        """Take frames `first` to `stop` of the interleaved `samples`, or fewer. Return where that stopped."""
        state = ptr32(self._state)
        terms_end = int(len(self._state))  # noqa: RUF046 (viper needs the cast)
        inputs = state[_INPUTS]
        held = state[_COUNTS]
        size = int(len(samples))  # type: ignore[arg-type]  # noqa: RUF046
        if first < 0 or stop < first or stop * inputs > size:
            raise ValueError("the tables are for a headset with more channels")
        room = state[_LANES_AT] + state[_LANE] - state[_COUNTS_AT] - held
        frames = int(min(stop - first, room, state[_FRAMES_DUE]))
        at = _TERMS
        while at < terms_end:
            to = state[at] + held
            source = first * inputs + state[at + 1]
            weight = state[at + 2]
            take(
                self._registers,
                to,
                samples,
                source,
                inputs,
                frames,
                weight,
                state[_COUNT_LIMIT],
                state[at + 3],
            )
            at += 4
        state[_COUNTS] = held + frames
        state[_FRAMES_DUE] -= frames
        self.ready = ready = state[_FRAMES_DUE] == 0
        if ready or frames == room:
            self._filter()
            self._fill_window()
            if ready:
                self._measure()
        return int(first + frames)

    @micropython.native
    def read(self, row: "array[int]") -> bool:
        """Copy the latest window's row. False if the window is invalid, because a channel is flat."""
        last = self._tables.features + 1
        take(row, 0, self._registers, 0, 1, min(len(row), last + 1), 1, _LARGEST, 0)
        return bool(row[last] >= self._tables.flat)

    def borrow_row(self) -> "array[int] | None":
        """As `read`, with no copy: an array that starts with the row until the next `feed`, or None."""
        return self._registers if self.read(self._registers) else None

    def scratch(self) -> memoryview:
        """The registers that hold nothing from one `feed` to the next."""
        tables = self._tables
        return memoryview(self._registers)[
            tables.features + 2 + tables.channels * tables.length : tables.registers
        ]

    def _await_window(self, outputs: int) -> None:
        """The next window ends `outputs` samples on. Those before its start are never worked out."""
        state, low_pass = self._state, self._tables.low_pass
        last = (state[_INDEX] + (outputs - 1) * state[_NUMERATOR]) // state[_DENOMINATOR]
        last += state[_INTERPOLATOR_TAPS] - 1
        state[_FRAMES_DUE] = (last - state[_FILTERED]) * low_pass[2] + low_pass[1] - state[_COUNTS]
        state[_OUTPUTS_DUE] = min(outputs, state[_LENGTH])
        state[_INDEX] += (outputs - state[_OUTPUTS_DUE]) * state[_NUMERATOR]

    @micropython.viper
    def _filter(self) -> int:
        state = ptr32(self._state)
        code = ptr16(self._filtering)
        registers = ptr32(self._registers)
        count = (state[_COUNTS] - code[_COUNT]) // code[_A + 1] + 1
        code[_ROWS] = count
        lane = state[_LANES_AT]
        while lane < state[_LANES_END]:
            at = lane + _STATE_REGISTERS + state[_FILTERED]
            code[_A] = lane + state[_COUNTS_AT] - state[_LANES_AT]
            code[_OUT] = at
            self._low_pass(self._registers, self._tables.words, self._filtering, 0)
            if state[_COLD]:
                registers[lane] = registers[at]  # starting at the first sample's level takes the offset off
                registers[lane + 1] = registers[lane + 2] = registers[lane + 3] = 0
            gain = state[_HIGH_PASS]
            drift_gain = state[_HIGH_PASS + 1]
            bits = state[_HIGH_PASS + 2]
            high_pass(self._registers, at, at + count, lane, gain, drift_gain, bits, state[_CLIP_LIMIT])
            lane += state[_LANE]
        state[_COLD] = 0
        state[_FILTERED] += count
        used = count * code[_A + 1]
        state[_COUNTS] -= used
        self._move(state[_COUNTS_AT], state[_LANE], state[_COUNTS_AT] + used, state[_LANE], state[_COUNTS])
        return 0

    @micropython.viper
    def _fill_window(self) -> int:
        state = ptr32(self._state)
        index = state[_INDEX]
        start = state[_FILTERED_AT]
        lane = state[_LANE]
        count = int(min(state[_OUTPUTS_DUE], _outputs(self._state, state[_FILTERED], index)))
        if count > 0:
            to = state[_WINDOW_END] - state[_OUTPUTS_DUE]
            if state[_INTERPOLATOR_TAPS] > 1:
                self._resample_into(to, count, index)
            else:
                self._move(to, state[_LENGTH], start + index // state[_DENOMINATOR], lane, count)
            state[_OUTPUTS_DUE] -= count
            index += count * state[_NUMERATOR]
        used = int(min(state[_FILTERED], index // state[_DENOMINATOR]))
        state[_FILTERED] -= used
        state[_INDEX] = index - used * state[_DENOMINATOR]
        self._move(start, lane, start + used, lane, state[_FILTERED])
        return 0

    def _resample_into(self, to: int, count: int, index: int) -> None:
        code = self._interpolate
        code[_OUT] = to
        self._resample(self._weigh, self._registers, self._tables.words, code, count, index, self._plan)

    @micropython.native
    def _measure(self) -> None:
        tables = self._tables
        tables.run(tables.measuring, self._registers)
        start, length = tables.features + 2, tables.length
        self._move(start, length, start + tables.hop, length, length - tables.hop)
        self._await_window(tables.hop)

    @micropython.viper
    def _move(self, to: int, to_step: int, source: int, source_step: int, count: int) -> int:
        """Copy `count` registers of each channel. The steps are from channel to channel."""
        if count > 0:
            code = ptr16(self._copy)
            code[_COUNT] = count
            code[_OUT] = to
            code[_OUT + 1] = to_step
            code[_B] = source
            code[_B + 1] = source_step
            self._arithmetic(self._registers, self._tables.words, self._copy, 0)
        return 0
