"""The front end's own loops, which every table needs."""

from mindlatch_protocol.native import micropython, ptr32


@micropython.viper
def take(
    target: ptr32, to: int, source: ptr32, at: int, step: int, count: int, weight: int, limit: int, keep: int
) -> int:
    """target = keep * target + weight * (every `step`th of `source`, clipped at `limit`)."""
    count += to
    lowest = 0 - limit
    while to < count:
        x = source[at]
        if x > limit:
            x = limit
        elif x < lowest:
            x = lowest
        target[to] = target[to] * keep + weight * x
        at += step
        to += 1
    return 0


@micropython.viper
def high_pass(
    registers: ptr32, at: int, end: int, state: int, gain: int, drift_gain: int, bits: int, limit: int
) -> int:
    """In place: take off a level that follows the signal, then clip. Both gains have `bits` fraction bits.

    This is a biquad with both zeros at 0 Hz. Each product's remainder is carried to the next sample, or the
    feedback would magnify it a thousandfold. `state` is where the level, its drift and the remainders are.
    """
    mask = (1 << bits) - 1
    level = registers[state]
    drift = registers[state + 1]
    rest = registers[state + 2]
    drift_rest = registers[state + 3]
    while at < end:
        y = registers[at] - level
        rest = (rest & mask) + (y & mask) * gain
        pull = (y >> bits) * gain + (rest >> bits)
        drift_rest = (drift_rest & mask) + (pull & mask) * drift_gain
        drift += (pull >> bits) * drift_gain + (drift_rest >> bits)
        level += pull + drift
        if y > limit:
            y = limit
        elif y < 0 - limit:
            y = 0 - limit
        registers[at] = y
        at += 1
    registers[state] = level
    registers[state + 1] = drift
    registers[state + 2] = rest
    registers[state + 3] = drift_rest
    return 0
