import random

import pytest

from mindlatch_edge.storage import Damaged, Storage


@pytest.mark.parametrize("extra_bytes", [0, 1, 56, 273])
def test_a_record_reads_back_whole_and_no_damaged_form_of_it_does(tmp_path, extra_bytes):
    draw, storage, path = random.Random(extra_bytes), Storage(str(tmp_path)), tmp_path / "record"
    fields, extra = draw.randbytes(4), draw.randbytes(extra_bytes)
    storage.write("record", fields, extra)
    assert storage.read("record", 4, bytearray()) == fields + extra
    sound = path.read_bytes()
    for at in range(len(sound)):
        changed = sound[:at] + bytes([sound[at] ^ draw.choice([3, draw.randint(1, 255)])]) + sound[at + 1 :]
        for content in (sound[:at], changed, sound[:at] + b"\2" + sound[at:]):
            path.write_bytes(content)
            with pytest.raises(Damaged):
                storage.read("record", 4, bytearray())
