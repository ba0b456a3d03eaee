"""A row's sum of squares, at whatever scale the row has: its logarithm, or the row over its root."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_LOG_ENERGY = const(26)
_LN_2_Q16 = const(45426)


@micropython.viper
def energy(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """The energy is sum(a * a) + (b << q)**2. out is its logarithm in Q16, or a / its root in Q15."""
    count = code[at + 2]
    spare = 2  # bits that each square gives up; even, for the root's sake
    while count >> spare:
        spare += 2
    row = 0
    while row < code[at + 1]:
        out = code[at + 5] + row * code[at + 6]
        first = code[at + 8] + row * code[at + 9]
        end = first + count
        floor = words[code[at + 11] + row * code[at + 12]] << 16 >> 16 << code[at + 4]
        peak = floor ^ floor >> 31 | 1
        a = first
        while a < end:
            x = registers[a]
            peak = x >> 31 ^ x | peak
            a += 1
        up = 0
        while peak << up >> 30 == 0:
            up += 1
        x = (floor << up >> 15) + 1 >> 1
        total = x * x >> spare
        a = first
        while a < end:
            x = (registers[a] << up >> 15) + 1 >> 1
            total = (x * x >> spare) + total
            a += 1
        if total == 0:
            total = 1

        if code[at] == _LOG_ENERGY:
            exponent = 62 + spare - 2 * up
            while total >> 30 == 0:
                total <<= 1
                exponent -= 1
            x = total >> 15 & 0x7FFF  # a minimax polynomial gives log(1 + x)
            y = ((2108 * x >> 15) - 8917) * x >> 15
            y = (((y + 18971) * x >> 15) - 32237) * x >> 15
            registers[out] = ((y + 65503) * x >> 15) + 2 + exponent * _LN_2_Q16
        else:
            down = 14 + (spare >> 1)
            while total >> 28 == 0:
                total <<= 2
                down -= 1
            root = 0
            bit = 1 << 14
            while bit:
                if (root + bit) * (root + bit - 1) < total:  # so that it is rounded to the nearest
                    root += bit
                bit >>= 1
            gain = 0x3FFFFFFF // root
            while first < end:
                registers[out] = (((registers[first] << up >> 15) + 1 >> 1) * gain >> down) + 1 >> 1
                out += 1
                first += 1
        row += 1
    return 0
