"""The discrete Fourier transform, unscaled, by radix-2 decimation in time."""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

_LOW_15 = const(0x7FFF)


@micropython.viper
def fourier(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """`a` is real, `out` is real and imaginary in turn, and `b` is -cos and -sin of half a turn in Q15."""
    count = code[at + 2]
    out = code[at + 5]
    end = out + 2 * count
    a = code[at + 8]
    stop = a + count
    bit_reversed = 0
    while a < stop:
        registers[out + bit_reversed] = registers[a]
        registers[out + bit_reversed + 1] = 0
        bit = count
        while bit_reversed & bit:
            bit_reversed ^= bit
            bit >>= 1
        bit_reversed |= bit
        a += 1
    span = 2
    while count > 1:
        twiddle = code[at + 11]
        first = out
        while first < out + span:
            cos = words[twiddle] << 16 >> 16
            sin = words[twiddle + 1] << 16 >> 16
            turns = sin | cos + 32768  # a quarter of all butterflies have the angle 0, and need no product
            top = first
            while top < end:
                bottom = top + span
                real = registers[bottom]
                imaginary = registers[bottom + 1]
                if turns:
                    u = (real >> 15) * cos + (imaginary >> 15) * sin
                    v = (real >> 15) * sin - (imaginary >> 15) * cos
                    real &= _LOW_15
                    imaginary &= _LOW_15
                    u = (real * cos + imaginary * sin >> 15) + u
                    v = (real * sin - imaginary * cos >> 15) + v
                else:
                    u = 0 - real
                    v = imaginary
                real = registers[top]
                imaginary = registers[top + 1]
                registers[top] = real - u
                registers[top + 1] = imaginary + v
                registers[bottom] = real + u
                registers[bottom + 1] = imaginary - v
                top = bottom + span
            twiddle += count
            first += 2
        span <<= 1
        count >>= 1
    return 0
