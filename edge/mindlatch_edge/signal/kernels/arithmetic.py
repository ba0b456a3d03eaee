"""Element by element: out = a (opcode) b. An `out` that is also `a`, with a step of 0, folds a row."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_COPY = const(0)
_ADD = const(1)
_MULTIPLY = const(3)
_LEAST = const(4)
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
    # Testing a flag takes a third of the time of a comparison.
    is_plain_copy = (code[at] | q) == _COPY
    multiplies = opcode == _MULTIPLY
    adds = opcode == _ADD
    compares = opcode >= _LEAST
    keeps_least = opcode == _LEAST or opcode == _CLIP  # noqa: PLR1714, RUF100, SIM109
    is_symmetric = opcode >= _PEAK
    row = 0
    while row < code[at + 1]:
        out = code[at + 5] + row * code[at + 6]
        a = code[at + 8] + row * code[at + 9]
        b = code[at + 11] + row * code[at + 12]
        left = code[at + 2]
        row += 1
        if is_plain_copy:  # the front end's buffers move this way
            while left:
                registers[out] = registers[b]
                out += out_step
                b += b_step
                left -= 1
        while left:
            x = registers[a]
            y = words[b] << 16 >> 16 if in_table else registers[b]
            if multiplies:
                high = x >> p
                x = ((x - (high << p)) * y >> p) + high * y >> q
            elif adds:
                x = (y << q) + x
            elif compares:
                y <<= q
                if keeps_least:
                    if is_symmetric and x < 0 - y:
                        x = 0 - y
                    if x > y:
                        x = y
                else:
                    if is_symmetric and y < 0:
                        y = 0 - y
                    if x < y:
                        x = y
            elif opcode:  # SUBTRACT
                x -= y << q
            else:
                x = y << q
            registers[out] = x
            out += out_step
            a += a_step
            b += b_step
            left -= 1
    return 0
