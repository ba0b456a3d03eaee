"""Tables too large to keep in RAM: the scorer's constants stay in flash, and are read a page at a time."""

import struct
from array import array
from binascii import crc32

from mindlatch_edge.signal import kernels
from mindlatch_edge.signal.tables import Tables
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PAGE_WORDS = const(768)
_SCORER_AT = const(3)  # the word that holds the scorer's offset
_LEAST_SCORER_AT = const(50)
_MOST_SCORER_HEADER_WORDS = const(55)  # with 16 thresholds
_INSTRUCTION_WORDS = const(14)
_B_IN_TABLE = const(16)
# Indices into an instruction. Each operand is followed by its steps from row to row and along a row.
_ROWS = const(1)
_COUNT = const(2)
_OUT = const(5)
_A = const(8)
_B = const(11)


class PagedTables(Tables):
    """`read(start, stop)` returns those bytes of a table file of `size` bytes, or as many as it has.

    Only the signal part and the scorer's instructions stay in RAM. The scores are those of `Tables`.
    """

    def __init__(self, read: "Callable[[int, int], bytes | bytearray]", size: int) -> None:
        self._read = read
        self._scorer_code = self._page = array("h")
        self._page_at = 0
        scorer_at = max(_LEAST_SCORER_AT, struct.unpack_from("<H", read(0, 8), 2 * _SCORER_AT)[0])
        kept = min(scorer_at + _MOST_SCORER_HEADER_WORDS, size // 2)
        words, checksum = array("h", range(kept)), 0  # filled by pages, as a heap may not hold it twice
        for at in range(0, size // 2, PAGE_WORDS):
            page = read(2 * at, 2 * (at + PAGE_WORDS))
            checksum = crc32(page, checksum)
            if at < kept:
                words[at : min(at + PAGE_WORDS, kept)] = array("h", page[: 2 * (kept - at)])
        self._parse(words, size, checksum, kernels.load)

    def _instruction(self, at: int) -> "array[int]":
        if at + _INSTRUCTION_WORDS <= len(self.words):
            return super()._instruction(at)
        first = self.passes[0][0]
        if not self._scorer_code:  # read once, so that what runs is what was checked
            stop = self.final[0] + self.final[1] * _INSTRUCTION_WORDS
            self._scorer_code = array("h", self._read(2 * first, 2 * stop))
        return self._scorer_code[at - first : at - first + _INSTRUCTION_WORDS]

    def run(self, program: "tuple[int, ...]", registers: "array[int]") -> None:
        if program is self.measuring:
            super().run(program, registers)
            return
        for index in range(program[1]):
            code = self._instruction(program[0] + index * _INSTRUCTION_WORDS)
            if code[0] & _B_IN_TABLE:
                self._run_by_pages(code, registers)
            else:
                self._kernels[code[0]](registers, self.words, code, 0)
        if program is self.final:
            self._page = array("h")

    def _run_by_pages(self, code: "array[int]", registers: "array[int]") -> None:
        """Rows do not depend on each other, so an instruction runs on as many as one page has words for."""
        row_words = (code[_COUNT] - 1) * max(1, code[_B + 2]) + 1  # at the most
        step = code[_B + 1]
        most_rows = max(0, PAGE_WORDS - row_words) // step + 1 if step else code[_ROWS]
        part = code[:]
        for row in range(0, code[_ROWS], most_rows):
            part[_ROWS] = rows = min(most_rows, code[_ROWS] - row)
            part[_OUT] = code[_OUT] + row * code[_OUT + 1]
            part[_A] = code[_A] + row * code[_A + 1]
            part[_B] = self._turn_to(code[_B] + row * step, (rows - 1) * step + row_words)
            self._kernels[code[0] & 15](registers, self._page, part, 0)

    def _turn_to(self, at: int, count: int) -> int:
        """Have the page hold `count` words from `at`, as far as there are any. Return where they start."""
        if not self._page_at <= at <= self._page_at + len(self._page) - count:
            self._page = array("h")  # frees the last page first
            self._page = array("h", self._read(2 * at, 2 * (at + max(count, PAGE_WORDS))))
            self._page_at = at
        return at - self._page_at
