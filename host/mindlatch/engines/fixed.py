"""The fixed engine: the board's own code, run on the tables that a board would be given."""

from array import array
from collections.abc import Sequence

import numpy as np

from mindlatch.engines import fixed_kernels
from mindlatch.engines.reference import unbroken_runs
from mindlatch.errors import InputError
from mindlatch_edge.signal import Probe, Tables
from mindlatch_edge.signal.probe import pool_rows, score_pooled
from mindlatch_export.graph import Array, Graph
from mindlatch_export.tables import BoardLimits, lower_tables
from mindlatch_export.tables.assembler import B_IN_TABLE, INSTRUCTION_WORDS
from mindlatch_export.tables.lowering import PLAIN_MICROVOLTS_PER_COUNT
from mindlatch_export.tables.values import LARGEST_SMALL_INT, Q16
from mindlatch_protocol.headsets.catalog import HEADSETS, Headset
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS
from mindlatch_protocol.messages import MAX_TABLE_BYTES

_FORMAT_LIMITS = BoardLimits(name="table file", table_bytes=MAX_TABLE_BYTES, ram_bytes=2**30)
# A board gets whole counts, but a file from no known headset must be rounded. Plain counts would add more
# noise than a quiet, filtered recording has in its stop band.
_FINE_MICROVOLTS_PER_COUNT = 2.0**-10
_FINE_RANGE_UV = 2**23 * _FINE_MICROVOLTS_PER_COUNT


def _pooling(tables: Tables) -> bytes:
    """Equal for tables whose passes come to the same, as under most scorers they do for everyone."""
    (first, count), (_, more) = tables.passes
    instructions = tables.words[first : first + (count + more) * INSTRUCTION_WORDS]
    key = array("h", (tables.scorer_registers, count)) + instructions
    for at in range(0, len(instructions), INSTRUCTION_WORDS):
        word, rows, length, *_, start, row_step, step = instructions[at : at + INSTRUCTION_WORDS]
        if word & B_IN_TABLE:
            key += tables.words[start : start + (rows - 1) * row_step + (length - 1) * step + 1]
    return key.tobytes()


def _whole_counts(microvolts: Array, microvolts_per_count: float) -> "array[int]":
    counts = np.rint(microvolts.T / microvolts_per_count).clip(-LARGEST_SMALL_INT, LARGEST_SMALL_INT)
    return array("i", counts.astype(np.int32).tobytes())


def _suits_fine_counts(runs: Sequence[Array]) -> bool:
    """Whether plain counts would round the signal, and fine ones have the range for it."""
    is_rounded = any((run % PLAIN_MICROVOLTS_PER_COUNT).any() for run in runs)
    return is_rounded and all(np.ptp(run, axis=1).max() < _FINE_RANGE_UV for run in runs)


class FixedMatcher:
    """Extracts a probe's features once, and scores them against every graph."""

    def __init__(self, graphs: Sequence[Graph], headset: str | None = None) -> None:
        self._graphs = graphs
        self._headset = HEADSETS.get(headset or "")
        self._lowered: dict[float, list[tuple[Tables, bytes]]] = {}
        # A graph that cannot be lowered is refused here, and not at its first probe.
        self._tables_for(self._headset.microvolts_per_count if self._headset else _FINE_MICROVOLTS_PER_COUNT)

    def _tables_for(self, microvolts_per_count: float) -> list[tuple[Tables, bytes]]:
        """Each graph's tables, with their `_pooling`."""
        if microvolts_per_count not in self._lowered:
            # A recording's channels are already in the graph's order, and its own rate holds.
            source = Headset(
                "",
                link="",
                channels=self._graphs[0].extractor.montage.inputs,
                rate_hz=self._graphs[0].rate_hz,
                microvolts_per_count=microvolts_per_count,
            )
            files = [lower_tables(graph, headset=source, limits=_FORMAT_LIMITS) for graph in self._graphs]
            loaded = [Tables(file.data, fixed_kernels.load) for file in files]
            self._lowered[microvolts_per_count] = [(tables, _pooling(tables)) for tables in loaded]
        return self._lowered[microvolts_per_count]

    def __call__(self, microvolts: Array) -> Array:
        runs = [microvolts[:, start:stop] for start, stop in unbroken_runs(microvolts)]
        frames, rate_hz = sum(run.shape[1] for run in runs), self._graphs[0].rate_hz
        if frames > (LONGEST_PROBE_SECONDS + 1) * rate_hz:
            raise InputError(
                f"The fixed engine takes probes of up to {LONGEST_PROBE_SECONDS} s, as a board does, "
                f"not {frames / rate_hz:.0f}; ask for fewer seconds, or another engine."
            )
        microvolts_per_count = PLAIN_MICROVOLTS_PER_COUNT
        if self._headset:
            microvolts_per_count = self._headset.microvolts_per_count
        elif _suits_fine_counts(runs):
            microvolts_per_count = _FINE_MICROVOLTS_PER_COUNT
            runs = [run - run[:, :1] for run in runs]  # the front end would take the offset off anyway
        lowered = self._tables_for(microvolts_per_count)
        probe = Probe(lowered[0][0], LONGEST_PROBE_SECONDS, frames)
        for run in runs:
            probe.feed(_whole_counts(run, microvolts_per_count), run.shape[1])
            probe.gap()
        if probe.refusal():
            return np.full(len(lowered), np.nan)
        pooled: dict[bytes, array[int]] = {}
        scores = []
        for tables, pooling in lowered:
            if pooling not in pooled:
                pooled[pooling] = pool_rows(tables, probe.rows())
            scores.append(score_pooled(tables, pooled[pooling][:]))
        return np.array([score * Q16 for score in scores])
