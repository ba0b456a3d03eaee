"""People and a headset that cost a fuzzer little. Real tables and decoders have fuzzers of their own."""

import struct
import zlib
from array import array
from functools import cache

import numpy as np

from mindlatch_edge.blinks.code import LAYOUT, hash_digits
from mindlatch_export.front_end import RATE_HZ, Band
from mindlatch_export.graph import Extractor, Graph, Montage, Windowing
from mindlatch_export.stages import Mean, Project, Reflection
from mindlatch_export.tables import lower_tables
from mindlatch_protocol.headsets.catalog import Headset
from mindlatch_protocol.headsets.decoder import GOOD_CONTACT, NO_CONTACT
from mindlatch_protocol.headsets.thinkgear import ThinkGearDecoder

# The EEG of ada never passes. That of the others always does, but no entry is bob's code.
ADA, BOB, CY = PEOPLE = tuple(name.ljust(16) for name in (b"ada", b"bob", b"cy"))

_BLINK_COUNTS = 800
_LOW_PASS_TAPS_AT = 60  # in a table file
_FRAMES = RATE_HZ // 2


@cache
def quick_tables(person: bytes) -> bytes:
    """One feature of a short window, behind a low pass of four taps."""
    extractor = Extractor(
        montage=Montage(inputs=("Fp1",), channels=("Fp1",), weights=np.ones((1, 1))),
        band=Band(),
        windowing=Windowing(length=16, flat_uv=0.001),
        measures=(Reflection(order=1, taps=np.ones(1), stride=2),),
    )
    graph = Graph(
        extractor=extractor,
        rate_hz=RATE_HZ,
        steps=(Mean(), Project(centre=np.zeros(1), matrix=np.ones((1, 1)))),
        thresholds={10: 9 if person == ADA else -9},
        calibrated=True,
    )
    headset = Headset("mindwave", link="", channels=("Fp1",), rate_hz=RATE_HZ, microvolts_per_count=0.22)
    body = bytearray(lower_tables(graph, headset=headset).data[:-4])
    (weights_at,) = struct.unpack_from("<H", body, _LOW_PASS_TAPS_AT - 2)
    struct.pack_into("<H", body, _LOW_PASS_TAPS_AT, 4)
    struct.pack_into("<2h", body, 2 * weights_at, 8000, 8000)
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def code_record(person: bytes, changes: bytes = b"") -> bytes:
    """With no `changes`, bob alone has a code. They are XORed into a record, and cy's is of 1111."""
    if person != BOB and not changes:
        return b""
    digest = hash_digits(bytes(16), b"\1\1\1\1") if person == CY else bytes(32)
    record = struct.pack(LAYOUT, 4, 0, 0, 1, _BLINK_COUNTS // 2, bytes(16), digest)
    return bytes(
        ours ^ change for ours, change in zip(record, changes.ljust(len(record), b"\0"), strict=False)
    )


class ScriptedHeadset(ThinkGearDecoder):
    """Source 0 is a MindWave's bytes. In source 1, each byte is half a second and the event after it."""

    STILL, BLINK, FLAT, RAILED, SILENT = range(5)

    _noise = np.random.default_rng(0).integers(-20, 20, _FRAMES)
    _blink = _noise + _BLINK_COUNTS * np.pad(np.hanning(32), (24, 8))
    _blocks = tuple(array("i", map(int, block)) for block in (_noise, _blink, 0 * _noise, _noise << 11, ()))

    def feed(self, data: bytes, start: int, end: int, source: int = 0) -> int:
        if not source:
            return super().feed(data, start, end, source)
        block = self._blocks[(data[start] & 7) % len(self._blocks)]
        self.samples[: len(block)] = block
        self.frames = len(block)
        self.event = ((data[start] >> 3 & 7) + GOOD_CONTACT) % (NO_CONTACT + 1)
        self.invalid = self.lost = (data[start] >> 6) * 100
        return start + 1
