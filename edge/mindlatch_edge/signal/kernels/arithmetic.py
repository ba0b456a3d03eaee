"""Element by element: out = a (opcode) b. An `out` that is also `a`, with a step of 0, folds a row."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_COPY = const(0)
_ADD = const(1)
_SUBTRACT = const(2)
_MULTIPLY = const(3)
_LEAST = const(4)
_GREATEST = const(5)
_PEAK = const(6)
_CLIP = const(7)
_B_IN_TABLE = const(16)


@micropython.viper
def arithmetic(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    opcode = code[at] & 15
    in_table = code[at] & _B_IN_TABLE
    p = code[at + 3]
    q = code[at + 4]
    out_step = code[at + 7]
    a_step = code[at + 10]
    b_step = code[at + 13]
    row = 0
    while row < code[at + 1]:
        out = code[at + 5] + row * code[at + 6]
        a = code[at + 8] + row * code[at + 9]
        b = code[at + 11] + row * code[at + 12]
        left = code[at + 2]
        while left:
            x = registers[a]
            y = words[b] << 16 >> 16 if in_table else registers[b]
            if opcode == _MULTIPLY:
                high = x >> p
                x = (high * y + ((x - (high << p)) * y >> p)) >> q
            else:
                y <<= q
                if opcode == _ADD:
                    x += y
                elif opcode == _SUBTRACT:
                    x -= y
                elif opcode == _COPY:
                    x = y
                else:
                    if opcode == _PEAK and y < 0:
                        y = 0 - y
                    if opcode == _CLIP and x < 0 - y:
                        x = 0 - y
                    if opcode == _GREATEST or opcode == _PEAK:  # noqa: PLR1714, RUF100, SIM109
                        if x < y:
                            x = y
                    elif x > y:
                        x = y
            registers[out] = x
            out += out_step
            a += a_step
            b += b_step
            left -= 1
        row += 1
    return 0
