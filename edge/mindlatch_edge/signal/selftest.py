"""Known answers for every kernel, to show that this chip and firmware give the integers of CPython."""

from array import array
from binascii import crc32

from mindlatch_edge.signal import kernels
from mindlatch_edge.signal.kernels.intake import high_pass, take
from mindlatch_edge.signal.kernels.resample import resample
from mindlatch_protocol.native import const

NOISE_LENGTH = const(256)

# A kernel, the CRC-32 of the registers after it, and its instruction.
_KNOWN = (
    ("arithmetic", 0x57A5E3A9, (1, 2, 9, 0, 2, 0, 9, 1, 40, 9, 1, 80, 0, 2)),
    ("arithmetic", 0xD0E6465E, (19, 2, 9, 12, 3, 0, 9, 1, 40, 9, 1, 80, 9, 1)),
    ("arithmetic", 0x36391C1F, (6, 3, 9, 0, 0, 0, 1, 0, 0, 1, 0, 80, 9, 1)),
    ("exponential", 0x1C43BD5C, (8, 2, 9, 0, 0, 0, 9, 1, 40, 9, 1, 0, 0, 0)),
    ("weigh", 0xA637808D, (25, 4, 11, 11, 2, 0, 1, 1, 40, 2, 1, 80, 11, 1)),
    ("low_pass", 0xC1C89722, (25, 4, 21, 0, 1, 0, 1, 1, 40, 2, 1, 80, 0, 1)),
    ("energy", 0x1B6A5721, (26, 3, 12, 0, 2, 0, 1, 1, 40, 12, 1, 80, 1, 1)),
    ("energy", 0x99B71DA1, (27, 3, 12, 0, 2, 0, 12, 1, 40, 12, 1, 80, 1, 1)),
    ("fourier", 0xA4EABEC6, (28, 1, 16, 4, 0, 0, 0, 1, 40, 0, 1, 80, 0, 1)),
    ("burg", 0x2F1DB40E, (13, 1, 30, 4, 6, 0, 0, 1, 40, 0, 1, 80, 0, 1)),
    ("nearest", 0x6DC8CC16, (30, 3, 9, 4, 5, 0, 4, 1, 40, 1, 1, 80, 9, 1)),
)
_FRONT_END_CRC = 0xE1DFFFF4


def noise() -> "tuple[array[int], array[int]]":
    """Registers of 22 bits and words of 15, the same everywhere."""
    registers, words = array("i"), array("h")
    state = 1
    for _ in range(NOISE_LENGTH):
        state = (state * 75 + 74) % 65537
        registers.append((state - 32768) * 63)
        words.append((state * 31 & 0x7FFF) - 16384)
    return registers, words


def _front_end(registers: "array[int]", words: "array[int]") -> int:
    take(registers, 0, registers, 100, 3, 40, -2, 1 << 20, 1)
    high_pass(registers, 0, 40, 60, 8790, 4550, 17, 1 << 21)
    instruction = array("h", (25, 1, 8, 13, 1, 200, 0, 1, 0, 0, 1, 0, 0, 1))
    resample(kernels.load("weigh"), registers, words, instruction, 12, 3, array("h", (25, 16, 16, 0, 20)))
    return int(crc32(bytes(registers)))


def check() -> bool:
    """Whether the kernels that this board would use all give their known answers."""
    start, words = noise()
    for name, answer, instruction in _KNOWN:
        registers = start[:]
        kernels.load(name)(registers, words, array("h", instruction), 0)
        if crc32(bytes(registers)) != answer:
            return False
    return _front_end(start, words) == _FRONT_END_CRC
