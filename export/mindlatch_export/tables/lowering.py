"""A whole table file: its two parts, their sizes against a board's, and the checksum."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mindlatch_edge.signal import TableError, Tables
from mindlatch_edge.signal.paging import PAGE_WORDS
from mindlatch_edge.signal.stream import lane_registers
from mindlatch_export.errors import ExportError
from mindlatch_export.front_end import MIN_INPUT_RATE_HZ, RATE_HZ
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Extractor, Graph
from mindlatch_export.tables.front import lower_front_end
from mindlatch_export.tables.measures import MEASURES, lower_measures
from mindlatch_export.tables.program import Program
from mindlatch_export.tables.stages import lowering_of, naming
from mindlatch_export.tables.steps import LARGEST_SCORE, STEPS, lower_steps
from mindlatch_export.tables.values import LARGEST_SMALL_INT, Q16, Values
from mindlatch_protocol.headsets.catalog import Headset
from mindlatch_protocol.limits import LARGEST_RESIDENT_TABLE_BYTES, LONGEST_PROBE_SECONDS
from mindlatch_protocol.messages import MAX_TABLE_BYTES

VERSION = 1
MAX_CHANNELS = 4
MAX_RATE_HZ = 512
PLAIN_MICROVOLTS_PER_COUNT = 1 / 32  # with no headset: 24 bits then span 262 mV either way

_START = struct.Struct("<4sHHI")
_SIGNAL_HEADER = struct.Struct("<16s6i24H")
_SCORER_HEADER = struct.Struct("<7H")
_THRESHOLD = struct.Struct("<Hi")
_CHECKSUM = struct.Struct("<I")
_SIGNAL_CONSTANTS_AT = (_START.size + _SIGNAL_HEADER.size) // 2  # in words
_MOST_REGISTERS = 24576
_SHORTEST_HOP = 16
_LONGEST_WINDOW = 40 * RATE_HZ
_RUNTIME_HEAP_BYTES = 76_000  # on stock firmware: code and buffers, with Bluetooth LE, and room for garbage
_ROW_OVERHEAD_BYTES = 32  # MicroPython's, for an array and its slot in two lists


@dataclass(frozen=True, kw_only=True)
class BoardLimits:
    """The most that a board can give to one template: in flash, and in RAM during the longest probe.

    Attributes:
        name: What an error calls the board.
        table_bytes: The largest table file.
        ram_bytes: The most that `LoweredTables.ram_bytes` may come to for a probe of 60 s.
        heap_bytes: The board's whole heap, if it is known. `LoweredTables.heap_bytes` is then held to this,
            in place of the rule for `ram_bytes`.
    """

    name: str = "pico"
    table_bytes: int = 48 * 1024
    ram_bytes: int = 160 * 1024
    heap_bytes: int | None = None


@dataclass(frozen=True)
class LoweredTables:
    """A table file, and what it costs a board.

    Attributes:
        data: The file's bytes, as a board takes them.
        stages: For each instruction in the file, the name of the stage that it serves.
    """

    data: bytes
    stages: tuple[str, ...]

    @property
    def table_bytes(self) -> int:
        """The size of the file."""
        return len(self.data)

    def ram_bytes(self, seconds: float = DEFAULT_PROBE_SECONDS) -> int:
        """Work out the heap that a probe takes on a board.

        Args:
            seconds: The length of the probe.

        Returns:
            The bytes of the table and of all buffers. The runtime's code comes on top.

        Raises:
            ValueError: `data` is no table file that a board would accept.
        """
        tables = Tables(self.data)
        registers = tables.registers + tables.channels * lane_registers(tables) + tables.scorer_registers
        rows = max(0, (int((seconds - 1) * RATE_HZ) - tables.length) // tables.hop + 1)
        return int(
            self.table_bytes + 4 * registers + rows * (4 * (tables.features + 2) + _ROW_OVERHEAD_BYTES)
        )

    def heap_bytes(self) -> int:
        """Return the heap that a board needs for a probe of 10 s, with the runtime.

        Raises:
            ValueError: `data` is no table file that a board would accept.
        """
        in_flash = 0
        if self.table_bytes > LARGEST_RESIDENT_TABLE_BYTES:
            constants = Tables(self.data).passes[0][0] - _START.unpack_from(self.data)[2]
            in_flash = 2 * max(0, constants - 2 * PAGE_WORDS)  # a page is copied once as it is read
        return _RUNTIME_HEAP_BYTES + self.ram_bytes() - in_flash


@dataclass(frozen=True, eq=False)
class _SignalPart:
    header: tuple[object, ...]
    words: list[int]
    stages: list[str]
    registers: int
    row: Values


@lru_cache(maxsize=8)  # everyone under a model shares it
def _lower_signal(
    extractor: Extractor,
    kind: str,
    rate_hz: float,
    microvolts_per_count: float,
    inputs: int,
    indices: tuple[int, ...],
) -> _SignalPart:
    windowing, front_end = extractor.windowing, extractor.front_end(rate_hz)
    channels = len(extractor.montage.channels)
    montage = extractor.montage.weights @ np.eye(inputs)[list(indices)]
    program = Program(_SIGNAL_CONSTANTS_AT)
    with naming("front-end"):
        front = lower_front_end(program, front_end, montage, microvolts_per_count, windowing.length)
    row = lower_measures(extractor.measures, program, channels, windowing.length, front.unit_uv, front.bound)
    levels = (
        windowing.gate_uv / front.unit_uv,
        windowing.flat_uv / front.unit_uv,
        microvolts_per_count * 1e6,
    )
    gate, flat, picovolts_per_count = (round(min(level, LARGEST_SMALL_INT)) for level in levels)
    header = (
        *(kind.encode(), round(rate_hz * 1000), picovolts_per_count),
        *(front.count_limit, front.clip_limit, gate, flat),
        *(inputs, channels, front.montage_at),
        *front.low_pass,
        *front.high_pass,
        *front.interpolator,
        *(front_end.step.numerator, front_end.step.denominator),
        *(front_end.skip, windowing.length, windowing.hop, row.shape[0], program.registers),
        *(program.instructions_at, len(program.instructions)),
    )
    return _SignalPart(header, program.words(), program.stages, program.registers, row)


def _find_channels(inputs: Sequence[str], headset: Headset) -> list[int]:
    names = [name.casefold() for name in headset.channels]
    wanted = [name.casefold().rstrip(".") for name in inputs]
    if set(wanted) <= set(names):
        return [names.index(name) for name in wanted]
    # Electrodes that the wearer places have no site to go by.
    if len(wanted) == len(names) and all(name.startswith(("ch", "exg")) for name in names):
        return list(range(len(names)))
    raise ExportError(
        f"The template needs {', '.join(inputs)}, but a {headset.kind} has {', '.join(headset.channels)}; "
        "enrol with a model of this headset's channels."
    )


def _check_runnable(graph: Graph, rate_hz: float) -> None:
    for stage in list(graph.stages())[1:]:
        lowering_of(stage, MEASURES | STEPS)
    channels = len(graph.extractor.montage.channels)
    if channels > MAX_CHANNELS:
        raise ExportError(
            f"The graph has {channels} channels, and the fixed engine runs at most {MAX_CHANNELS}; "
            "choose fewer with `channels`."
        )
    if not MIN_INPUT_RATE_HZ <= rate_hz < MAX_RATE_HZ + 0.5:
        raise ExportError(
            f"The fixed engine takes {MIN_INPUT_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz:g}; "
            "use another engine, or name a headset with `headset`."
        )
    windowing = graph.extractor.windowing
    if windowing.hop < _SHORTEST_HOP or max(windowing.length, windowing.hop) > _LONGEST_WINDOW:
        raise ExportError(
            f"The fixed engine needs windows of at most {_LONGEST_WINDOW // RATE_HZ} s and a hop of at least "
            f"{_SHORTEST_HOP / RATE_HZ:g} s, not {windowing.length / RATE_HZ:g} s "
            f"and {windowing.hop / RATE_HZ:g} s."
        )
    if not graph.thresholds or not all(abs(level) < LARGEST_SCORE for level in graph.thresholds.values()):
        raise ExportError(f"A threshold could overflow 32 bits: each must lie within {LARGEST_SCORE} of 0.")


def _check_size(what: str, size: int, limit: int, limits: BoardLimits) -> None:
    if size > limit:
        raise ExportError(
            f"The template needs {size:,} bytes of {what}, and the limit on a {limits.name} is {limit:,}; "
            "use fewer channels or a smaller recipe."
        )


def lower_tables(
    graph: Graph,
    *,
    headset: Headset | None = None,
    limits: BoardLimits = BoardLimits(),
    places: Sequence[int] | None = None,
) -> LoweredTables:
    """Turn a graph into the fixed-point tables that a board runs.

    Args:
        graph: One person's graph, as `Template.graph` gives it.
        headset: The headset whose counts and rate the tables take. With none, a frame is the graph's
            inputs, at the graph's rate, in counts of 1/32 uV.
        limits: The most that the board can hold.
        places: For each of the graph's inputs, the index of its channel among the headset's. By default
            they are matched by name.

    Returns:
        The table file, with its costs.

    Raises:
        ExportError: A stage has no lowering or could overflow 32 bits, the headset lacks a channel, or the
            tables exceed `limits`. The message names the cause.
    """
    inputs = graph.extractor.montage.inputs
    headset = headset or Headset(
        "", link="", channels=inputs, rate_hz=graph.rate_hz, microvolts_per_count=PLAIN_MICROVOLTS_PER_COUNT
    )
    _check_runnable(graph, headset.rate_hz)
    if places is None:
        places = _find_channels(inputs, headset) if headset.kind else range(len(inputs))
    signal = _lower_signal(
        graph.extractor,
        headset.kind,
        headset.rate_hz,
        headset.microvolts_per_count,
        len(headset.channels),
        tuple(places),
    )
    thresholds = b"".join(
        _THRESHOLD.pack(seconds, round(level / Q16)) for seconds, level in sorted(graph.thresholds.items())
    )
    scorer_at = _SIGNAL_CONSTANTS_AT + len(signal.words)
    constants_at = scorer_at + (_SCORER_HEADER.size + len(thresholds)) // 2
    scorer = lower_steps(graph.steps, signal.row, constants_at)
    words = scorer.words()
    size = 2 * (constants_at + len(words)) + _CHECKSUM.size
    _check_size("tables", size, min(limits.table_bytes, MAX_TABLE_BYTES), limits)
    _check_size("working memory", 4 * max(signal.registers, scorer.registers), 4 * _MOST_REGISTERS, limits)

    data = b"".join(
        (
            _START.pack(b"MLTB", VERSION, scorer_at, size),
            _SIGNAL_HEADER.pack(*signal.header),
            np.array(signal.words, dtype="<i2").tobytes(),
            _SCORER_HEADER.pack(
                graph.calibrated,
                scorer.registers,
                scorer.instructions_at,
                *scorer.lengths(),
                len(graph.thresholds),
            ),
            thresholds,
            np.array(words, dtype="<i2").tobytes(),
        )
    )
    lowered = LoweredTables(data + _CHECKSUM.pack(zlib.crc32(data)), (*signal.stages, *scorer.stages))
    try:
        ram_bytes = lowered.ram_bytes(LONGEST_PROBE_SECONDS)
    except TableError as error:
        raise ExportError(
            f"The graph asks too much of a board ({error}); use a longer hop, or a smaller recipe."
        ) from error
    if limits.heap_bytes is None:
        _check_size(f"RAM for a {LONGEST_PROBE_SECONDS} s probe", ram_bytes, limits.ram_bytes, limits)
    else:
        _check_size("heap, the runtime's included", lowered.heap_bytes(), limits.heap_bytes, limits)
    return lowered
