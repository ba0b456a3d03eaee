"""Polyphase resampling, for headsets whose rate is no multiple of 128 Hz."""

from mindlatch_protocol.native import micropython, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


@micropython.viper
def resample(
    weigh: object, registers: object, words: object, code: object, count: int, index: int, plan: ptr16
) -> int:
    """Run the instruction in `code` for each of `count` outputs, moving its three operands along.

    `plan` is the step's numerator and denominator, the number of phases, and where the samples and the
    weights start. `index` is the first output's, in units of the denominator.
    """
    kernel: Any = weigh
    instruction = ptr16(code)
    while count:
        whole = index // plan[1]
        instruction[8] = plan[3] + whole
        instruction[11] = plan[4] + (index - whole * plan[1]) * plan[2] // plan[1] * instruction[2]
        kernel(registers, words, code, 0)
        instruction[5] += 1
        index += plan[0]
        count -= 1
    return 0
