"""Allocating registers and constants, and encoding instructions. `Program` tracks what the numbers mean."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Offsets = NDArray[np.int64]
Places = Offsets  # its first name, which a user's own stage may use

INSTRUCTION_WORDS = 14
LARGEST_WORD = 32767
B_IN_TABLE = 16


class Opcode(IntEnum):
    COPY = 0
    ADD = 1
    SUBTRACT = 2
    MULTIPLY = 3
    LEAST = 4
    GREATEST = 5
    PEAK = 6
    CLIP = 7
    EXP = 8
    WEIGH = 9
    LOG_ENERGY = 10
    UNIT = 11
    FOURIER = 12
    BURG = 13
    NEAREST = 14


_ONE_ROW_AT_A_TIME = (Opcode.FOURIER, Opcode.BURG)


def _strides(offsets: Offsets) -> tuple[int, int, int] | None:
    """The start, row step and step that reach `offsets`, [..., count], if any do."""
    rows = offsets.reshape(-1, offsets.shape[-1])
    start = int(rows[0, 0])
    row_step = int(rows[min(1, len(rows) - 1), 0]) - start
    step = int(rows[0, min(1, rows.shape[1] - 1)]) - start
    reached = start + row_step * np.arange(len(rows))[:, None] + step * np.arange(rows.shape[1])
    return (start, row_step, step) if min(row_step, step) >= 0 and np.array_equal(reached, rows) else None


class Assembler:
    """Builds one part of a table, whose constants start at the word `constants_at`.

    An operand is an array of offsets, so numpy's slicing and broadcasting serve to address the registers.
    """

    def __init__(self, constants_at: int) -> None:
        self.constants: list[int] = []
        self.instructions: list[list[int]] = []
        self.stages: list[str] = []  # the one that each instruction serves
        self.stage = ""
        self.registers = 0
        self._constants_at = constants_at
        self._known: dict[bytes, int] = {}
        self._free = 0

    @property
    def instructions_at(self) -> int:
        return self._constants_at + len(self.constants)

    def words(self) -> list[int]:
        return self.constants + [word for instruction in self.instructions for word in instruction]

    def allocate(self, *shape: int, untouched: bool = False) -> Offsets:
        """`untouched` registers have served nothing before, so they start at 0."""
        start = self.registers if untouched else self._free
        self._free = start + int(np.prod(shape))
        self.registers = max(self.registers, self._free)
        return np.arange(start, self._free).reshape(shape)

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Registers allocated inside are free again afterwards."""
        free = self._free
        yield
        self._free = free

    def store(self, words: ArrayLike) -> Offsets:
        """Put 16-bit numbers in the table, once however often they are asked for."""
        array = np.asarray(words, dtype=np.int64)
        if array.min() < -LARGEST_WORD - 1 or array.max() > LARGEST_WORD:
            raise OverflowError
        key = array.tobytes()
        if key not in self._known:
            self._known[key] = self.instructions_at
            self.constants += array.ravel().tolist()
        return self._known[key] + np.arange(array.size).reshape(array.shape)

    def emit(
        self,
        opcode: Opcode,
        out: Offsets,
        a: Offsets,
        b: Offsets,
        *,
        in_table: bool = False,
        p: int = 0,
        q: int = 0,
    ) -> None:
        """Operands are [..., length], and their leading axes broadcast over one or more instructions."""
        if not (0 <= p < 31 and 0 <= q < 31):
            raise OverflowError
        if opcode < Opcode.WEIGH:
            operands = list(np.broadcast_arrays(*map(np.atleast_1d, (out, a, b))))
            if operands[0].shape[-1] == 1 and operands[0].ndim > 1:
                operands = [offsets[..., 0] for offsets in operands]
        else:
            rows = np.broadcast_shapes(out.shape[:-1], a.shape[:-1], b.shape[:-1])
            operands = [np.broadcast_to(offsets, (*rows, offsets.shape[-1])) for offsets in (out, a, b)]
        if operands[0].size:
            self._emit(opcode, operands, [opcode + B_IN_TABLE * in_table, p, q])

    def _emit(self, opcode: Opcode, operands: list[Offsets], settings: list[int]) -> None:
        shape = operands[0].shape[:-1]
        rows = int(np.prod(shape))
        strides = [found for offsets in operands if (found := _strides(offsets))]
        if len(strides) == 3 and (rows == 1 or opcode not in _ONE_ROW_AT_A_TIME):
            count = operands[2 if opcode is Opcode.NEAREST else 1].shape[-1]
            self.instructions.append([settings[0], rows, count, *settings[1:], *sum(strides, ())])
            self.stages.append(self.stage)
            return
        axis = min((axis for axis in range(len(shape)) if shape[axis] > 1), key=shape.__getitem__)
        for index in range(shape[axis]):
            self._emit(opcode, [np.asarray(offsets.take(index, axis)) for offsets in operands], settings)
