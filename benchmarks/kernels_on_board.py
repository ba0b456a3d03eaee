"""The part of benchmarks/kernels.py that runs on the Pico. A pin is high while something is being timed."""

import gc
import json
from array import array

from machine import Pin

from mindlatch_edge.signal import Tables, kernels
from mindlatch_edge.signal.probe import score_rows
from mindlatch_edge.signal.stream import Stream, make_registers

PIN = 15
WINDOWS = 8  # of a 10 s probe
_FEEDS_A_SECOND = 4
_pin = Pin(PIN, Pin.OUT, value=0)


def timed(label, times, work, *arguments):
    """`times` is how often the work counts."""
    gc.collect()
    _pin.on()
    result = work(*arguments)
    _pin.off()
    print(json.dumps([label, times]))
    return result


def _read(name):
    with open(name, "rb") as file:
        return file.read()


def _feed_second(stream, samples, second, rate_hz):
    piece = rate_hz // _FEEDS_A_SECOND
    for first in range(second * rate_hz, (second + 1) * rate_hz, piece):
        stop = first + piece
        while first < stop:
            first = stream.feed(samples, first, stop)


def time_tables(name, counts, load=kernels.load, stages=()):
    """The third second makes the first window, and the fourth costs what every later one does."""
    tables, samples = Tables(_read(name), load), array("i", _read(counts))
    stream, row = Stream(tables), make_registers(tables.features + 2)
    for second in range(3):
        _feed_second(stream, samples, second, tables.rate_hz)
    stream.read(row)
    row[tables.features] = 0  # a peak that any gate passes, so that every row is scored
    timed("a second", 1, _feed_second, stream, samples, 3, tables.rate_hz)
    print("score", timed("scoring", 1, score_rows, tables, [row] * WINDOWS) / 65536)
    registers = make_registers(tables.scorer_registers)
    for label, program, part in stages:
        timed(
            label,
            WINDOWS if part == "pass" else 1,
            tables.run,
            program,
            registers if part else stream._registers,
        )


def time_floats(counts, microvolts_per_count):
    import kernels_float as plain

    recipe = json.loads(_read("recipe.json"))
    plain.prepare(recipe)
    microvolts = [count * microvolts_per_count for count in array("i", _read(counts))[: 3 * 512]]
    seconds = (len(microvolts) - len(recipe["low_pass"])) / recipe["decimation"] / 128
    signal = timed("front end", 1 / seconds, plain.front_end, recipe, microvolts)
    window = signal[recipe["skip"] :][: recipe["length"]]
    power = timed("spectrum", 1, plain.spectrum, recipe, window)
    row = timed("band-power", 1, plain.band_power, power, recipe["bands"])
    row += timed("relative-power", 1, plain.relative_power, power, recipe["relative"])
    row += timed("wave-shape", 1, plain.wave_shape, window)
    timed("peaks", 1, lambda: max(map(abs, window)))
    row = timed("soft-mean", 1, plain.soft_mean, [row] * WINDOWS)
    row = timed("project", 1, plain.project, recipe, row)
    print("score", timed("fenced-cosine", 1, plain.fenced_cosine, recipe, row))
