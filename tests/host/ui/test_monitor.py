from mindlatch.simulation import simulate
from mindlatch.ui._monitor import Monitored


def test_a_frame_holds_the_last_five_seconds_and_none_of_a_codes_blinks():
    frames, blocks = [], [simulate(1, seconds=20, rate_hz=256)]
    live = Monitored(blocks, lambda frame, droppable: frames.append(frame), lambda: None)
    list(live)
    assert (frames[0]["rate_hz"], len(frames[0]["rows"][0])) == (128, 640)

    frames.clear()
    live.hide()
    live._traced_at = 0
    list(live)
    assert frames == []
    blocks[0] = blocks[0].cut(0, 128)
    list(live.idle())
    assert len(frames[0]["rows"][0]) == 64
