import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.watching import kernels as numpy_kernels
from mindlatch.watching.following import integer_row
from mindlatch_edge.watching.evidence import PROJECTION_HEADER, History, log_q8
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_protocol import messages
from support.watch_replay import evidence

LARGEST = 2**30 - 1


def projection_of(words, shift=4):
    return (
        struct.pack(PROJECTION_HEADER, len(words) - 1, shift, words.shape[1]) + words.astype("<i2").tobytes()
    )


def plain_projection(features):
    return struct.pack(PROJECTION_HEADER, 0, 0, features)


def cases():
    """Usual rows, and the worst that 32 bits could meet: all at the limits, in step, or unmoving."""
    random = np.random.default_rng(0)
    for features in (42, 312):
        rows = random.normal(0, 30_000, (120, features)) + 20_000 * (np.arange(120)[:, None] > 70)
        yield plain_projection(features), rows
        yield projection_of(random.integers(-3000, 3000, (6, features))), rows
    extreme = np.vstack([np.full(1024, -32767), np.full(1024, 32767), np.full(1024, -32768)])
    for column in (random.choice([-1, 1], 90), np.arange(90) % 29 == 0, np.arange(90) > 77, np.zeros(90)):
        yield projection_of(extreme, shift=0), LARGEST * np.tile(column[:, None], 1024)


def test_cpython_numpy_and_32_bit_micropython_give_the_same_integers(micropython, tmp_path):
    expected = []
    for number, (projection, numbers) in enumerate(cases()):
        rows = numbers.astype("<i4").tobytes()
        expected.append(evidence(projection, rows))
        assert evidence(projection, rows, numpy_kernels) == expected[-1]
        (tmp_path / f"{number}.projection").write_bytes(projection)
        (tmp_path / f"{number}.rows").write_bytes(rows)
    script = f"""
from support.watch_replay import evidence
def read(name):
    with open(name, "rb") as file:
        return file.read()
print([evidence(read("%d.projection" % n), read("%d.rows" % n)) for n in range({len(expected)})])
"""
    assert micropython(script, heap="8M", cwd=tmp_path).strip() == str(expected)


@pytest.mark.parametrize("shift", [0, 0.3, 1, 5])
def test_the_evidence_is_near_its_definition_in_floats(shift):
    random = np.random.default_rng(1)
    rows = random.normal(size=(84, 40)) + random.normal(size=(84, 1))
    rows[60:] += shift * random.normal(size=40)
    rows *= np.geomspace(0.02, 1, 40)
    history = History(plain_projection(40))
    for row in rows:
        history.add(integer_row(row))
    difference = rows[60:].mean(axis=0) - rows[:60].mean(axis=0)
    deviations = np.vstack([span - span.mean(axis=0) for span in (rows[:60], rows[60:])])
    scale = np.hypot(1.25 * np.abs(deviations).mean(axis=0), 2**0.5 * difference)
    d, z = difference / scale, deviations / scale
    separation = d @ np.linalg.solve(2 * z.T @ z / 84 + np.eye(40), d) / 40
    usual = (1 / 60 + 1 / 24) * (1 + 25 / 84) + 0.03
    assert history.evidence_q8(24) / 256 == pytest.approx(math.log(separation / usual), abs=0.12)


@given(st.integers(1, 2**40))
def test_the_logarithm(value):
    assert log_q8(value) / 256 == pytest.approx(math.log(value), abs=0.025)


@given(st.integers(0, 3), st.integers(0, 40), st.integers(0, 4), st.integers(0, 40))
def test_a_projection_is_refused_unless_the_kernels_stay_within_it(axes, shift, features, size):
    try:
        history = History(struct.pack(PROJECTION_HEADER, axes, shift, features) + bytes(size))
    except ValueError:
        return
    assert size == (2 * features * (axes + 1) if axes else 0)
    history.add(integer_row(np.ones(features)))


def test_a_doubted_wearer_does_not_become_the_reference():
    """The evidence stays just over the limit only while the first wearer's windows are kept."""
    random = np.random.default_rng(2)
    rows = random.normal(size=(150, 40))
    rows[60:] += 0.6
    rows = [integer_row(row) for row in rows]
    history = History(plain_projection(40), numpy_kernels)
    for row in rows[:84]:
        history.add(row)
    tracker = PresenceTracker(
        History(plain_projection(40), numpy_kernels), history.evidence_q8(24) - 24, True
    )
    states = []
    for row in rows:
        tracker.add(row)
        states.append(tracker.state)
    assert states[83] != messages.GONE
    assert states[-1] == messages.GONE
