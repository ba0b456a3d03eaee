"""Runs on CPython and on MicroPython: the evidence that a projection, columns and some rows give."""

from array import array

from mindlatch_edge.watching import kernels
from mindlatch_edge.watching.evidence import History


def evidence(projection, columns, rows, loops=kernels):
    history, found = History(projection, columns, loops), []
    size = 4 * history.features
    for count, at in enumerate(range(0, len(rows), size), 1):
        history.add(array("i", rows[at : at + size]))
        if count % 30 == 0:
            history.forget(24)
            found += [history.evidence_q8(12), history.evidence_q8(24)]
    return found
