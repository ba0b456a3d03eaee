"""Element by element: the whole number whose logarithm is given in Q16."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_LN_2_Q16 = const(45426)
_LOG_OF_LARGEST_Q16 = const(30 * 45426 - 64)


@micropython.viper
def exponential(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """It is right to 1 part in 10,000, and stops short of 2**30."""
    row = 0
    while row < code[at + 1]:
        out = code[at + 5] + row * code[at + 6]
        a = code[at + 8] + row * code[at + 9]
        left = code[at + 2]
        while left:
            x = registers[a]
            if x < 0:
                x = 0
            else:
                if x > _LOG_OF_LARGEST_Q16:
                    x = _LOG_OF_LARGEST_Q16
                doublings = (x >> 5) * 47274 >> 26  # x / log(2)
                rest = x - doublings * _LN_2_Q16  # a minimax polynomial gives its exponential
                x = ((((752 * rest >> 16) + 2584) * rest >> 16) + 10965) * rest >> 16
                x = (((x + 32764) * rest >> 16) * rest >> 16) + rest + 65537
                x = x << 13 >> 29 - doublings
            registers[out] = x
            out += code[at + 7]
            a += code[at + 10]
            left -= 1
        row += 1
    return 0
