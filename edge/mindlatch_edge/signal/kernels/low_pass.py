"""The front end's symmetric FIR, which is most of a board's work."""

from mindlatch_protocol.native import micropython, ptr16, ptr32


@micropython.viper
def low_pass(registers: ptr32, words: ptr16, code: ptr16, at: int) -> int:
    """As `weigh` with p = 12, but b is the first half of the weights, which are symmetric."""
    row = 0
    while row < code[at + 1]:
        left = code[at + 8] + row * code[at + 9]
        right = left + code[at + 2] - 1
        b = code[at + 11]
        high = 0
        low = 0
        while left <= right:
            x = registers[left] + registers[right]
            weight = words[b] << 16 >> 16
            high += (x >> 12) * weight
            low += (x & 0xFFF) * weight
            left += 1
            right -= 1
            b += 1
        registers[code[at + 5] + row] = (high + (low >> 12)) >> code[at + 4]
        row += 1
    return 0
