"""Per row, the least distances seen so far from a value to any of its references."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_FAR = const(1 << 29)


@micropython.viper
def nearest(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """`out` keeps the `p` least of |a - (b << q)| - 2**29, ascending, so registers of 0 are an empty list."""
    q = code[at + 4]
    row = 0
    while row < code[at + 1]:
        out = code[at + 5] + row * code[at + 6]
        last = out + code[at + 3] - 1
        x = registers[code[at + 8] + row * code[at + 9]]
        b = code[at + 11] + row * code[at + 12]
        end = b + code[at + 2]
        while b < end:
            distance = x - (words[b] << 16 >> 16 << q)
            if distance < 0:
                distance = 0 - distance
            distance -= _FAR
            if distance < registers[last]:
                index = last
                while index > out and distance < registers[index - 1]:
                    registers[index] = registers[index - 1]
                    index -= 1
                registers[index] = distance
            b += 1
        row += 1
    return 0
