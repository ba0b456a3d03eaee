"""The front end and the windows: counts in, a row of features out for each window, as the signal arrives."""

from array import array

from mindlatch_edge.signal.kernels.intake import high_pass, take
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch_edge.signal.tables import Tables

_BLOCK = const(64)  # samples filtered at a time: more would save a little time, and cost RAM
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


def make_registers(count: int) -> "array[int]":
    if count < _FEW_REGISTERS:
        return array("i", bytes(4 * count))  # which for a moment takes twice its size
    registers = array("i", range(count))
    take(registers, 0, registers, 0, 1, count, 0, 0, 0)
    return registers


def lane_registers(tables: "Tables") -> int:
    """Each channel has a lane: the high pass's state, filtered samples, then counts yet to be filtered."""
    _, taps, decimation, _ = tables.low_pass
    return int(_STATE_REGISTERS + tables.interpolator[1] + _BLOCK + taps + (_BLOCK - 1) * decimation)


class Stream:
    """Holds one window of each channel and nothing older, so it can run for ever. It allocates only here.

        while first < stop:
            first = stream.feed(samples, first, stop)
            if stream.ready:
                stream.read(row)

    A row is the window's features, its peak, and the peak of its quietest channel.
    """

    def __init__(self, tables: "Tables") -> None:
        self._tables = tables
        self._arithmetic = tables.load("arithmetic")
        channels, inputs = tables.channels, tables.inputs
        self._lane = lane = lane_registers(tables)
        self._registers = make_registers(tables.registers + channels * lane)
        self._windows_at = tables.features + 2
        self._filtered_at = tables.registers + _STATE_REGISTERS
        self._counts_at = self._filtered_at + tables.interpolator[1] + _BLOCK
        self._room = tables.registers + lane - self._counts_at

        self._terms = []
        for channel in range(channels):
            keep = 0
            for source in range(inputs):
                weight = tables.words[tables.montage_at + channel * inputs + source]
                if weight:
                    self._terms.append((self._counts_at + channel * lane, source, weight, keep))
                    keep = 1

        at, taps, decimation, q = tables.low_pass
        self._low_pass = tables.load("low_pass")
        self._filtering = array("h", (_WEIGH, 0, taps, 0, q, 0, 1, 1, 0, decimation, 1, at, 0, 1))
        self._copy = array("h", (_COPY, channels, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1))
        at, taps, phases, p, q = tables.interpolator
        self._resample = None
        if taps > 1:
            from mindlatch_edge.signal.kernels.resample import resample

            self._resample = resample
            self._weigh = tables.load("weigh")
            self._interpolate = array(
                "h", (_WEIGH, channels, taps, p, q, 0, tables.length, 1, 0, lane, 1, 0, 0, 1)
            )
            self._plan = array("h", tables.step + (phases, self._filtered_at, at))
        self.restart()

    def restart(self) -> None:
        """Start from cold: the next sample does not follow the last."""
        self.ready = False
        self._cold = True
        self._counts = self._filtered = 0
        self._index = 0  # of the next output among the filtered samples, in units of the step's denominator
        self._await_window(self._tables.skip + self._tables.length)

    def feed(self, samples: "array[int]", first: int, stop: int) -> int:
        """Take frames `first` to `stop` of the interleaved `samples`, or fewer. Return where that stopped."""
        tables = self._tables
        inputs = tables.inputs
        if first < 0 or stop < first or stop * inputs > len(samples):
            raise ValueError("the tables are for a headset with more channels")
        held = self._counts
        frames = min(stop - first, self._room - held, self._frames_due)
        for to, source, weight, keep in self._terms:
            at = first * inputs + source
            take(self._registers, to + held, samples, at, inputs, frames, weight, tables.count_limit, keep)
        self._counts = held = held + frames
        self._frames_due -= frames
        self.ready = not self._frames_due
        if self.ready or held == self._room:
            self._filter()
            self._fill_window()
            if self.ready:
                self._measure()
        return int(first + frames)

    def read(self, row: "array[int]") -> bool:
        """Copy the latest window's row. False if the window is invalid, because a channel is flat."""
        last = self._tables.features + 1
        take(row, 0, self._registers, 0, 1, min(len(row), last + 1), 1, _LARGEST, 0)
        return bool(row[last] >= self._tables.flat)

    def windows_in(self, frames: int) -> int:
        """How many windows come of an unbroken run of `frames`."""
        tables = self._tables
        filtered = (frames - tables.low_pass[1]) // tables.low_pass[2] + 1
        return int(max(0, (self._outputs(filtered, 0) - tables.skip - tables.length) // tables.hop + 1))

    def _outputs(self, filtered: int, index: int) -> int:
        numerator, denominator = self._tables.step
        return int(((filtered - self._tables.interpolator[1] + 1) * denominator - index - 1) // numerator + 1)

    def _await_window(self, outputs: int) -> None:
        """The next window ends `outputs` samples on. Those before its start are never worked out."""
        tables = self._tables
        numerator, denominator = tables.step
        last = (self._index + (outputs - 1) * numerator) // denominator + tables.interpolator[1] - 1
        self._frames_due = (last - self._filtered) * tables.low_pass[2] + tables.low_pass[1] - self._counts
        self._outputs_due = min(outputs, tables.length)
        self._index += (outputs - self._outputs_due) * numerator

    def _filter(self) -> None:
        tables, registers, code = self._tables, self._registers, self._filtering
        decimation = tables.low_pass[2]
        code[_ROWS] = count = (self._counts - code[_COUNT]) // decimation + 1
        gain, drift_gain, bits = tables.high_pass
        for channel in range(tables.channels):
            lane = channel * self._lane
            code[_A] = lane + self._counts_at
            code[_OUT] = at = lane + self._filtered_at + self._filtered
            self._low_pass(registers, tables.words, code, 0)
            state = lane + tables.registers
            if self._cold:
                registers[state] = registers[at]  # starting at the first sample's level takes the offset off
                registers[state + 1] = registers[state + 2] = registers[state + 3] = 0
            high_pass(registers, at, at + count, state, gain, drift_gain, bits, tables.clip_limit)
        self._cold = False
        self._filtered += count
        self._counts -= count * decimation
        self._move(
            self._counts_at, self._lane, self._counts_at + count * decimation, self._lane, self._counts
        )

    def _fill_window(self) -> None:
        tables = self._tables
        numerator, denominator = tables.step
        count = min(self._outputs_due, self._outputs(self._filtered, self._index))
        if count > 0:
            to = self._windows_at + tables.length - self._outputs_due
            if self._resample:
                self._interpolate[_OUT] = to
                self._resample(
                    self._weigh,
                    self._registers,
                    tables.words,
                    self._interpolate,
                    count,
                    self._index,
                    self._plan,
                )
            else:
                self._move(
                    to, tables.length, self._filtered_at + self._index // denominator, self._lane, count
                )
            self._outputs_due -= count
            self._index += count * numerator
        used = min(self._filtered, self._index // denominator)
        self._filtered -= used
        self._index -= used * denominator
        self._move(self._filtered_at, self._lane, self._filtered_at + used, self._lane, self._filtered)

    def _measure(self) -> None:
        tables = self._tables
        length = tables.length
        tables.run(tables.measuring, self._registers)
        self._move(self._windows_at, length, self._windows_at + tables.hop, length, length - tables.hop)
        self._await_window(tables.hop)

    def _move(self, to: int, to_step: int, source: int, source_step: int, count: int) -> None:
        """Copy `count` registers of each channel. The steps are from channel to channel."""
        if count > 0:
            code = self._copy
            code[_COUNT] = count
            code[_OUT] = to
            code[_OUT + 1] = to_step
            code[_B] = source
            code[_B + 1] = source_step
            self._arithmetic(self._registers, self._tables.words, code, 0)
