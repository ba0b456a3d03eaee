"""The front end's symmetric FIR, which is most of a board's work."""

from mindlatch_protocol.native import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


def low_pass(registers: "array[int]", words: "array[int]", code: "array[int]", at: int) -> None:
    """As `weigh` with p = 12, but b is the first half of the weights, which are symmetric."""
    _filter(registers, code[at + 11], words, code, at)


@micropython.viper
def _filter(registers: ptr32, tap: int, words: ptr16, code: ptr16, at: int) -> int:
    """Viper keeps only its first two variables in the processor, so `tap` is the one index that moves.

    Two outputs are summed at a time, to share each weight. An odd last one is paired with itself.
    """
    first = tap
    end = first + (code[at + 2] + 1 >> 1)
    row = 0
    while row < code[at + 1]:
        paired = int(row + 1 < code[at + 1])
        left = code[at + 8] + row * code[at + 9] - first
        right = left + code[at + 2] - 1 + 2 * first
        next_left = left + paired * code[at + 9]
        next_right = right + paired * code[at + 9]
        high = low = next_high = next_low = 0
        tap = first
        while tap < end:
            weight = words[tap] << 16 >> 16
            x = registers[left + tap] + registers[right - tap]
            high = (x >> 12) * weight + high
            low = (x & 0xFFF) * weight + low
            x = registers[next_left + tap] + registers[next_right - tap]
            next_high = (x >> 12) * weight + next_high
            next_low = (x & 0xFFF) * weight + next_low
            tap += 1
        out = code[at + 5] + row
        registers[out] = (low >> 12) + high >> code[at + 4]
        registers[out + paired] = (next_low >> 12) + next_high >> code[at + 4]
        row += 2
    return 0
