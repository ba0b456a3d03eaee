"""Per row, a weighted sum of registers: filters, wavelets and matrices are all made of it."""

from mindlatch_protocol.native import micropython, ptr16, ptr32


@micropython.viper
def weigh(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """out = sum(a * b) >> p + q, exactly. Splitting each a at bit p keeps both sums within 32 bits."""
    p = code[at + 3]
    mask = (1 << p) - 1
    row = 0
    while row < code[at + 1]:
        a = code[at + 8] + row * code[at + 9]
        b = code[at + 11] + row * code[at + 12]
        end = a + code[at + 2]
        high = 0
        low = 0
        while a < end:
            x = registers[a]
            weight = words[b] << 16 >> 16
            high = (x >> p) * weight + high
            low = (x & mask) * weight + low
            a += 1
            b += 1
        registers[code[at + 5] + row * code[at + 6]] = (high + (low >> p)) >> code[at + 4]
        row += 1
    return 0
