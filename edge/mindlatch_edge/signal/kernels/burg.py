"""Burg's reflection coefficients."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_LOW_15 = const(0x7FFF)


@micropython.viper
def burg(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """`p` coefficients in Q15. `a` and `b` each hold the signal, and are left holding prediction errors.

    With S and D the energies of their sum and difference, a coefficient is (S - D) / (S + D), which stays
    accurate near 1. Each square loses `q` bits, to leave room for the sum.
    """
    q = code[at + 4]
    end = code[at + 8] + code[at + 2]
    k_q15 = 0
    order = 0
    while order < code[at + 3]:
        a = code[at + 8] + order
        b = code[at + 11]
        peak = 0
        while a < end:
            x = registers[a]
            y = registers[b]
            forward = x - (y >> 15) * k_q15 - ((y & _LOW_15) * k_q15 >> 15)
            backward = y - (x >> 15) * k_q15 - ((x & _LOW_15) * k_q15 >> 15)
            registers[a] = forward
            registers[b] = backward
            peak |= (forward ^ forward >> 31) | (backward ^ backward >> 31)
            a += 1
            b += 1
        shift = 0
        while peak >> shift >> 14:
            shift += 1
        a = code[at + 8] + order + 1
        b = code[at + 11]
        total = 2
        difference = 1
        while a < end:
            x = (registers[a] + registers[b]) >> shift
            y = (registers[a] - registers[b]) >> shift
            y = y * y >> q
            total += (x * x >> q) + y
            difference += y
            a += 1
            b += 1
        k_q15 = 1 << 15
        bit = k_q15
        while bit:  # long division, as the product would not fit
            difference <<= 1
            if difference >= total:
                difference -= total
                k_q15 -= bit
            bit >>= 1
        registers[code[at + 5] + order] = k_q15
        order += 1
    return 0
