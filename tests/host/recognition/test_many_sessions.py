"""Templates of many sessions with no model, on simulated people."""

from functools import cache

import numpy as np
import pytest

from mindlatch import enrol, export_tables, verify
from mindlatch.recognition.enrolment import MAX_SESSIONS, make_session, make_template
from mindlatch.recognition.training import train_alone
from mindlatch.simulation import simulate

SHAPES = {
    "mindwave": {"rate_hz": 512, "channels": ["Fp1"]},
    "muse": {"rate_hz": 256, "channels": ["TP9", "AF7", "AF8", "TP10"]},
}


@cache
def fullest(headset):
    """The last session is somebody else's."""
    recordings = [
        simulate(1 if index < MAX_SESSIONS - 1 else 3, session=index, seconds=20, **SHAPES[headset])
        for index in range(MAX_SESSIONS)
    ]
    first = enrol("ada", recordings[0])
    sessions = [make_session("ada", "", [recording], first.extractor) for recording in recordings]
    return make_template("ada", sessions, train_alone(sessions, first.source))


@pytest.mark.parametrize(("headset", "most_bytes"), [("mindwave", 9000), ("muse", 32000)])
def test_the_most_sessions_fit_a_board(headset, most_bytes):
    assert len(export_tables(fullest(headset), headset=headset)) <= most_bytes


@pytest.mark.parametrize("headset", SHAPES)
@pytest.mark.parametrize(("person", "matches"), [(1, True), (3, False), (4, False)])
def test_the_engines_agree_and_only_the_owner_matches(headset, person, matches):
    probe = simulate(person, session=99, seconds=10, **SHAPES[headset])
    verdicts = [verify(fullest(headset), probe, engine=engine) for engine in ("numpy", "onnx", "fixed")]
    assert [bool(verdict) for verdict in verdicts] == [matches] * 3
    np.testing.assert_allclose([verdict.score for verdict in verdicts], verdicts[0].score, rtol=5e-3)
