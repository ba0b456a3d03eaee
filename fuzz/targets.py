"""One function per parser. Each takes any bytes, and raises only if the parser is at fault.

Each returns whether the parser took anything in, since one that refused everything would never be at fault.
"""

import struct
import tempfile
import zlib
from array import array
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import conversation
import numpy as np

from mindlatch.headsets.encoding import encode_notifications
from mindlatch_edge.signal import Probe, TableError, Tables
from mindlatch_edge.signal.stream import make_registers
from mindlatch_protocol import frames, messages
from mindlatch_protocol.headsets import wire
from mindlatch_protocol.headsets.catalog import HEADSETS

RECIPES = ("default", "psd-ar+lda", "wavelet-dct+itr", "reflection+mmse", "psd-bands+gmm")


def fuzz_frames(data: bytes) -> bool:
    whole = list(frames.FrameReader().feed(data, len(data)))
    reader, step = frames.FrameReader(), 1 + len(data) % 13
    pieces = [data[start : start + step] for start in range(0, len(data), step)]
    assert [frame for piece in pieces for frame in reader.feed(piece, len(piece))] == whole
    body = data[: frames.MAX_BODY_BYTES]
    after = frames.encode_frame(frames.SEALED, body)
    assert list(reader.feed(after, len(after)))[-1] == (frames.VERSION, frames.SEALED, body)
    return bool(whole)


def fuzz_messages(data: bytes) -> bool:
    try:
        kind, fields = messages.decode_message(data)
    except ValueError:
        return False
    assert messages.encode_message(kind, *fields) == data
    return True


def fuzz_board(data: bytes) -> bool:
    return any(kind != messages.REFUSED for kind, _ in conversation.converse(data))


@cache
def sound_tables(recipes: tuple[str, ...] = RECIPES) -> list[bytes]:
    from mindlatch.recognition.enrolment import enrol
    from mindlatch.recognition.exporting import export_tables
    from mindlatch.recognition.training import train
    from mindlatch.simulation import simulate, write_cohort

    with tempfile.TemporaryDirectory() as folder:
        cohort = write_cohort(Path(folder), people=range(100, 112), seconds=30, rate_hz=256)
        models = [train(cohort, channels=["Fp1"], recipe=recipe) for recipe in recipes]
    return [export_tables(enrol("ada", simulate(1), model=model), headset="mindwave") for model in models]


@cache
def _telling_words(data: bytes) -> list[int]:
    """The offsets of the headers and the programs. The rest is constants, which no check depends on."""
    tables, scorer_at = Tables(data), struct.unpack_from("<H", data, 6)[0]
    indices = [*range(51), *range(scorer_at, scorer_at + 22)]
    for first, instructions in (tables.measuring, *tables.passes, tables.final):
        indices += range(first, first + 14 * instructions)
    return indices


def fuzz_tables(data: bytes, seeds: list[bytes] | None = None) -> bool:
    """Change words of sound tables, and run what is accepted: CPython raises where viper would stray."""
    with suppress(TableError):
        Tables(data)
    seeds = seeds or sound_tables()
    if len(data) < 5:
        return False
    changed = bytearray(seeds[data[0] % len(seeds)])
    indices = _telling_words(bytes(changed))
    for index, word in struct.iter_unpack("<HH", data[1 : len(data) - (len(data) - 1) % 4]):
        struct.pack_into("<H", changed, 2 * indices[index % len(indices)], word)
    struct.pack_into("<I", changed, len(changed) - 4, zlib.crc32(changed[:-4]))
    try:
        tables = Tables(changed)
    except TableError:
        return False
    tables.threshold(10)
    samples = array("i", [(at * 7919) % 401 - 200 for at in range(128 * tables.inputs)])
    probe = Probe(tables, 5)
    for _ in range(3):
        probe.feed(samples, 128)
    for program in (tables.measuring, *tables.passes, tables.final):
        with suppress(OverflowError):
            tables.run(
                program,
                make_registers(tables.registers if program is tables.measuring else tables.scorer_registers),
            )
    return True


def fuzz_decoder(kind: str, data: bytes) -> bool:
    """Each piece is led by its size and its source."""
    module = wire.load(kind)
    # Left to settle, a v3 Ganglion's decoder would drop more packets than an input holds.
    decoder = module.GanglionV3Decoder(0) if kind == "ganglion" and len(data) % 2 else module.make_decoder()
    decoded = 0
    sources = len(module.PROFILE.notify) if hasattr(module, "PROFILE") else 1
    while len(data) >= 2:
        size, source = (20 if data[0] > 127 else data[0]), data[1] % sources
        piece, data = data[2 : 2 + size], data[2 + size :]
        start = calls = 0
        while start < len(piece):
            stop = decoder.feed(piece, start, len(piece), source)
            calls += 1
            assert start <= stop <= len(piece)
            assert calls <= 4 * len(piece) + 4, "the decoder makes no headway"
            assert 0 <= decoder.frames * decoder.channel_count <= len(decoder.samples)
            assert 0 <= decoder.event <= 4
            assert decoder.invalid >= 0
            decoded += decoder.frames
            start = stop
    return decoded > 0


def seeds_for(target: str) -> list[bytes]:
    """Sound inputs to start from, since no fuzzer would come upon a checksum."""
    requests = [bytes([kind]) + bytes(size) for kind, size in conversation.REQUESTS.items()]
    requests.append(messages.encode_message(messages.PUSH, bytes(16), bytes(32), 20, bytes(16)))
    requests.append(messages.encode_message(messages.CHUNK, 0, bytes(20)))
    packets = b"\xaa\xaa\x04\x80\x02\x00\x00\x7d" * 8 + b"\xaa\xaa\x02\x02\xc8\x35"
    if target == "frames":
        return [frames.encode_frame(frames.SEALED, request) for request in requests]
    if target == "messages":
        return requests
    if target == "board":
        return conversation.seeds()
    if target == "tables":  # each recipe's, with the first word set to what it is
        return [bytes([number, 0, 0]) + b"ML" for number in range(len(RECIPES))]
    if target == "mindwave":
        return [bytes([len(packets), 0]) + packets]
    counts = np.arange(len(HEADSETS[target].channels) * 410).reshape(-1, 410)
    sent = [encode_notifications(target, counts, revision=revision) for revision in (b"", b"3", b"clock")]
    return [
        b"".join(bytes([len(data), source]) + data for source, data in part) + bytes(odd)
        for notifications in sent
        for part in (notifications[:8], notifications[96:104])
        for odd in (0, 1)
        if part
    ]


TARGETS: dict[str, Callable[[bytes], bool]] = {
    "frames": fuzz_frames,
    "messages": fuzz_messages,
    "board": fuzz_board,
    "tables": fuzz_tables,
    **{kind: partial(fuzz_decoder, kind) for kind in wire.MODULES},
}
