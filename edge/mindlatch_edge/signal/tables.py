"""Reading a table file. Viper checks no bounds, so every size, offset and shift is checked here first."""

import struct
from array import array
from binascii import crc32
from hashlib import sha256

from mindlatch_edge.signal import kernels
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS
from mindlatch_protocol.native import const, micropython, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mindlatch_edge.signal.kernels import Kernel

_VERSION = const(1)
_MOST_BYTES = const(65534)
_CRC_RESIDUE = const(0x2144DF1C)  # the CRC-32 of anything that ends with its own
_SIGNAL_AT = const(6)  # in words, as all offsets in a table are
_SIGNAL_CONSTANTS_AT = const(50)
_INSTRUCTION_WORDS = const(14)
_B_IN_TABLE = const(16)
_WEIGH = const(9)
_FOURIER = const(12)
_BURG = const(13)
_NEAREST = const(14)
_MOST_REGISTERS = const(24576)
_LARGEST = const(0x3FFFFFFF)
_MOST_WORK_A_SAMPLE = const(2000)  # about a third of a Pico's time
_MOST_SCORING_WORK = const(2_000_000)  # a few seconds
_RATE_HZ = const(128)

_KERNELS = 8 * ("arithmetic",) + ("exponential", "weigh", "energy", "energy", "fourier", "burg", "nearest")
# From _WEIGH on, the length of a row of out, a and b: 0 is one, 1 is count, 2 is twice count, and 3 is p.
_LENGTHS = b"011" b"010" b"110" b"211" b"311" b"301"  # fmt: skip


class TableError(ValueError):
    """The tables are damaged, of another version, or ask for what a board must not do."""


def _require(sound: object, part: str) -> None:
    if not sound:
        raise TableError("the tables have a bad " + part)


@micropython.viper
def _run(kernels_by_opcode: object, registers: object, words: object, at: int, instructions: int) -> int:
    loaded: Any = kernels_by_opcode
    code = ptr16(words)
    while instructions:
        loaded[code[at] & 15](registers, words, words, at)
        at += _INSTRUCTION_WORDS
        instructions -= 1
    return 0


class Tables:
    """One person's graph, checked. The signal part makes rows of features; the scorer part scores them.

    Tables with the same `signal_digest` can score the same probe. `load` finds a kernel by its name.
    """

    def __init__(self, data: "bytes | bytearray", load: "Callable[[str], Kernel]" = kernels.load) -> None:
        _require(not len(data) & 1, "size")
        self._parse(array("h", data), len(data), crc32(data), load)  # a copy that no caller can change

    def _parse(self, words: "array[int]", size: int, crc: int, load: "Callable[[str], Kernel]") -> None:
        """`size` and `crc` are the whole file's. `words` may end after the thresholds: see `paging`."""
        _require(2 * _SIGNAL_CONSTANTS_AT <= size <= _MOST_BYTES and not size & 1, "size")
        magic, version, scorer_at, stated_size = struct.unpack_from("<4sHHI", words)
        _require(magic == b"MLTB", "start")
        if version != _VERSION:
            raise TableError("the tables are of version %d, and this runtime reads 1" % version)
        _require(stated_size == size, "size")
        _require(crc == _CRC_RESIDUE, "checksum")
        end = size // 2 - 2
        _require(_SIGNAL_CONSTANTS_AT <= scorer_at <= end - 7, "scorer")
        self.load = load
        self._kernels: dict[int, Kernel] = {}
        self.words = words
        self.signal_digest = sha256(memoryview(words)[_SIGNAL_AT:scorer_at]).digest()
        self._read_signal(scorer_at)
        self._read_scorer(scorer_at, end)

    def _read_signal(self, end: int) -> None:
        fields = struct.unpack_from("<16s6i24H", self.words, 2 * _SIGNAL_AT)
        name = fields[0].rstrip(b"\0")
        _require(not name or (min(name) > 32 and max(name) < 127), "headset")
        self.headset: str = name.decode()
        _require(min(fields[1:7]) >= 0 and max(fields[1:7]) <= _LARGEST, "level")
        self.rate_millihertz, _, self.count_limit, self.clip_limit, self.gate, self.flat = fields[1:7]
        self.rate_hz: int = (self.rate_millihertz + 500) // 1000
        _require(100 <= self.rate_hz <= 512, "rate")

        self.inputs, self.channels, self.montage_at = inputs, channels, at = fields[7:10]
        _require(0 < inputs <= 32 and 0 < channels <= 4 and at + inputs * channels <= end, "montage")
        self.low_pass = at, taps, decimation, q = fields[10:14]
        _require(0 < decimation <= 4 <= taps <= 512 and at + taps // 2 < end and q < 32, "filter")
        self.high_pass = fields[14:17]
        _require(fields[16] < 31, "filter")
        self.interpolator = at, taps, phases, p, q = fields[17:22]
        _require(0 < taps <= 64 and phases and at + taps * phases <= end and p | q < 32, "filter")
        self.step = numerator, denominator = fields[22:24]
        _require(0 < denominator <= min(256, 2 * numerator) and numerator <= 2 * denominator, "rate")
        _require(taps > 1 or numerator == denominator, "rate")
        _require(126 <= self.rate_hz * denominator // (decimation * numerator) < 130, "rate")
        self.skip, self.length, self.hop, self.features, self.registers = fields[24:29]
        _require(self.skip <= 1024 and self.length >= 16 and 16 <= self.hop <= 8192, "window")
        windows_end = self.features + 2 + channels * self.length
        _require(0 < self.features <= 1024 and windows_end <= self.registers <= _MOST_REGISTERS, "size")
        self.measuring = fields[29:31]
        _require(
            self._work(self.measuring, self.registers, end) <= _MOST_WORK_A_SAMPLE * self.hop, "workload"
        )

    def _read_scorer(self, start: int, end: int) -> None:
        words = self.words
        calibrated, registers, at, first, second, last, count = struct.unpack_from("<7H", words, 2 * start)
        _require(calibrated < 2 and self.features + 2 <= registers <= _MOST_REGISTERS, "size")
        _require(0 < count <= 16 and start + 7 + 3 * count <= end, "threshold")
        self.calibrated = bool(calibrated)
        self.scorer_registers: int = registers
        self.passes = (at, first), (at + first * _INSTRUCTION_WORDS, second)
        self.final = at + (first + second) * _INSTRUCTION_WORDS, last
        work = self._work((at, first + second), registers, end) * (
            LONGEST_PROBE_SECONDS * _RATE_HZ // self.hop + 1
        )
        _require(work + self._work(self.final, registers, end) <= _MOST_SCORING_WORK, "workload")
        self._thresholds = [struct.unpack_from("<Hi", words, 2 * (start + 7 + 3 * i)) for i in range(count)]
        shorter = 0
        for seconds, threshold in self._thresholds:
            _require(seconds > shorter and -_LARGEST < threshold <= _LARGEST, "threshold")
            shorter = seconds

    def _work(self, program: "tuple[int, ...]", registers: int, end: int) -> int:
        """Check that instructions stay within `registers` and `end` words. Load kernels, count steps."""
        first, instructions = program
        stop = first + instructions * _INSTRUCTION_WORDS
        _require(stop <= end, "program")
        work = 0
        for at in range(first, stop, _INSTRUCTION_WORDS):
            code = self._instruction(at)
            word, rows, count, p, q = code[:5]
            opcode = word & 15
            sound = min(code) >= 0 and rows and count and word | p | q < 32 and opcode <= _NEAREST
            if opcode >= _WEIGH:  # b is in the table, but for Burg's
                sound = sound and (word < _B_IN_TABLE) == (opcode == _BURG)
            if opcode >= _FOURIER:
                sound = sound and p and (count == 1 << p, count > p, True)[opcode - _FOURIER]
            for operand in range(3):
                index = 5 + 3 * operand
                if opcode < _WEIGH:
                    reach = (count - 1) * code[index + 2]
                else:
                    reach = (
                        sound and (1, count, 2 * count, p)[_LENGTHS[3 * (opcode - _WEIGH) + operand] & 3] - 1
                    )
                limit = end if operand == 2 and word >= _B_IN_TABLE else registers
                sound = sound and code[index] + (rows - 1) * code[index + 1] + reach < limit
            _require(sound, "instruction")
            if opcode not in self._kernels:
                self._kernels[opcode] = self.load(_KERNELS[opcode])
            work += rows * (count + 8) * (p + 1 if opcode >= _FOURIER else 1)
        return work

    def _instruction(self, at: int) -> "array[int]":
        return self.words[at : at + _INSTRUCTION_WORDS]

    def run(self, program: "tuple[int, ...]", registers: "array[int]") -> None:
        """Run a program. `measuring` needs `self.registers` registers, the others `self.scorer_registers`."""
        _run(self._kernels, registers, self.words, program[0], program[1])

    def threshold(self, seconds: float) -> int:
        """A score at or above this is a match. Between two lengths of probe, the stricter one holds."""
        below: int = self._thresholds[0][1]
        for length, threshold in self._thresholds:
            if length <= seconds:
                below = threshold
            if length >= seconds:
                return max(below, int(threshold))
        return below
