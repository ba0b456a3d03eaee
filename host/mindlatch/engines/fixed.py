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


class FixedMatcher:
    """Extracts a probe's features once, and scores them against every graph."""

    def __init__(self, graphs: Sequence[Graph], headset: str | None = None) -> None:
        self._rate_hz = graphs[0].rate_hz
        known = HEADSETS.get(headset or "")
        self._microvolts_per_count = known.microvolts_per_count if known else PLAIN_MICROVOLTS_PER_COUNT
        # A recording's channels are already in the graph's order, and its own rate holds.
        source = Headset(
            "",
            link="",
            channels=graphs[0].extractor.montage.inputs,
            rate_hz=self._rate_hz,
            microvolts_per_count=self._microvolts_per_count,
        )
        self._tables = [
            Tables(lower_tables(graph, headset=source, limits=_FORMAT_LIMITS).data, fixed_kernels.load)
            for graph in graphs
        ]
        self._poolings = list(map(_pooling, self._tables))

    def __call__(self, microvolts: Array) -> Array:
        runs = list(unbroken_runs(microvolts))
        frames = sum(stop - start for start, stop in runs)
        if frames > (LONGEST_PROBE_SECONDS + 1) * self._rate_hz:
            raise InputError(
                f"The fixed engine takes probes of up to {LONGEST_PROBE_SECONDS} s, as a board does, "
                f"not {frames / self._rate_hz:.0f}; ask for fewer seconds, or another engine."
            )
        probe = Probe(self._tables[0], LONGEST_PROBE_SECONDS, frames)
        for start, stop in runs:
            counts = np.rint(microvolts[:, start:stop].T / self._microvolts_per_count)
            samples = array(
                "i", counts.clip(-LARGEST_SMALL_INT, LARGEST_SMALL_INT).astype(np.int32).tobytes()
            )
            probe.feed(samples, stop - start)
            probe.gap()
        if probe.refusal():
            return np.full(len(self._tables), np.nan)
        pooled: dict[bytes, array[int]] = {}
        scores = []
        for tables, pooling in zip(self._tables, self._poolings, strict=True):
            if pooling not in pooled:
                pooled[pooling] = pool_rows(tables, probe.rows())
            scores.append(score_pooled(tables, pooled[pooling][:]))
        return np.array([score * Q16 for score in scores])
