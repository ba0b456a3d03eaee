import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.watching import kernels as numpy_kernels
from mindlatch.watching._windows import integer_row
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


def columns_of(count, features):
    """Of both weights, and every third a difference."""
    first = np.arange(count) * features // count
    second = np.where(np.arange(count) % 3, first, features - 1)
    return np.column_stack([first, second, 16 >> np.arange(count) % 2]).astype("<i2").tobytes()


def cases():
    """Usual rows, and the worst that 32 bits could meet: all at the limits, in step, or unmoving."""
    random = np.random.default_rng(0)
    for features in (42, 312):
        rows = random.normal(0, 30_000, (120, features)) + 20_000 * (np.arange(120)[:, None] > 70)
        yield plain_projection(features), b"", rows
        yield projection_of(random.integers(-3000, 3000, (6, features))), columns_of(40, features), rows
    extreme = np.vstack([np.full(1024, -32767), np.full(1024, 32767), np.full(1024, -32768)])
    for column in (random.choice([-1, 1], 90), np.arange(90) % 29 == 0, np.arange(90) > 77, np.zeros(90)):
        for columns in (b"", columns_of(128, 1024)):
            yield projection_of(extreme, shift=0), columns, LARGEST * np.tile(column[:, None], 1024)


def test_cpython_numpy_and_32_bit_micropython_give_the_same_integers(micropython, tmp_path):
    expected = []
    for number, (projection, columns, numbers) in enumerate(cases()):
        rows = numbers.astype("<i4").tobytes()
        expected.append(evidence(projection, columns, rows))
        assert evidence(projection, columns, rows, numpy_kernels) == expected[-1]
        (tmp_path / f"{number}.projection").write_bytes(projection)
        (tmp_path / f"{number}.columns").write_bytes(columns)
        (tmp_path / f"{number}.rows").write_bytes(rows)
    script = f"""
from support.watch_replay import evidence
def read(name):
    with open(name, "rb") as file:
        return file.read()
parts = "projection", "columns", "rows"
print([evidence(*(read("%d.%s" % (n, part)) for part in parts)) for n in range({len(expected)})])
"""
    assert micropython(script, heap="8M", cwd=tmp_path).strip() == str(expected)


@pytest.mark.parametrize("shift", [0, 0.3, 1, 5])
@pytest.mark.parametrize("tuned", [False, True])
def test_the_evidence_is_near_its_definition_in_floats(shift, tuned):
    random = np.random.default_rng(1)
    rows = random.normal(size=(84, 40)) + random.normal(size=(84, 1))
    rows[60:] += shift * random.normal(size=40)
    rows *= np.geomspace(0.02, 1, 40)
    history = History(plain_projection(40), columns_of(40, 40) if tuned else b"")
    for row in rows:
        history.add(integer_row(row))
    weights, covariance_weight, saturation = np.ones(40), 2, 2**0.5
    if tuned:
        weights, covariance_weight, saturation = 0.5 ** (np.arange(40) % 2), 9, 0.7
        rows[:, :39:3] -= rows[:, 39:]
    difference = rows[60:].mean(axis=0) - rows[:60].mean(axis=0)
    deviations = np.vstack([span - span.mean(axis=0) for span in (rows[:60], rows[60:])])
    scale = np.hypot(1.25 * np.abs(deviations).mean(axis=0), saturation * difference) / weights
    d, z = difference / scale, deviations / scale
    separation = d @ np.linalg.solve(covariance_weight * z.T @ z / 84 + np.eye(40), d) / (weights @ weights)
    if tuned:
        separation *= np.sqrt(2 * np.abs(deviations).mean())
    usual = (1 / 60 + 1 / 24) * (1 + 25 / 84) + 0.03
    assert history.evidence_q8(24) / 256 == pytest.approx(math.log(separation / usual), abs=0.12)


@given(st.integers(1, 2**40))
def test_the_logarithm(value):
    assert log_q8(value) / 256 == pytest.approx(math.log(value), abs=0.025)


@given(st.integers(0, 3), st.integers(0, 40), st.integers(0, 4), st.integers(0, 40))
def test_a_projection_is_refused_unless_the_kernels_stay_within_it(axes, shift, features, size):
    try:
        history = History(struct.pack(PROJECTION_HEADER, axes, shift, features) + bytes(size), b"")
    except ValueError:
        return
    assert size == (2 * features * (axes + 1) if axes else 0)
    history.add(integer_row(np.ones(features)))


@given(st.lists(st.integers(-2, 18), min_size=1, max_size=7))
def test_columns_are_refused_unless_the_kernels_stay_within_the_row(words):
    is_sound = not len(words) % 3 and all(
        0 < word <= 16 if at % 3 == 2 else 0 <= word < 10 for at, word in enumerate(words)
    )
    columns = np.array(words, "<i2").tobytes()
    if is_sound:
        History(plain_projection(10), columns).add(integer_row(np.ones(10)))
    else:
        with pytest.raises(ValueError, match="malformed"):
            History(plain_projection(10), columns)


def test_a_suspect_wearer_does_not_become_the_reference():
    """The evidence stays just over the limit only while the first wearer's windows are kept."""
    random = np.random.default_rng(2)
    rows = random.normal(size=(150, 40))
    rows[60:] += 0.6
    rows = [integer_row(row) for row in rows]
    history = History(plain_projection(40), b"", numpy_kernels)
    for row in rows[:84]:
        history.add(row)
    tracker = PresenceTracker(
        History(plain_projection(40), b"", numpy_kernels), history.evidence_q8(24) - 24, True
    )
    states = []
    for row in rows:
        tracker.add(row)
        states.append(tracker.state)
    assert states[83] != messages.GONE
    assert states[-1] == messages.GONE
