"""Runs a headset decoder over a list of reads. As a script, it does so under MicroPython."""

import binascii
import json
import sys

from mindlatch_protocol.headsets import wire

EVENTS = ("", "gap", "good", "poor", "none")


def make(kind, revision=b""):
    if revision == b"3, at once":
        return wire.load(kind).GanglionV3Decoder(0)
    if revision == b"fine":
        return wire.load(kind).OpenEarableDecoder(24)
    return wire.load(kind).make_decoder(revision)


def decode(decoder, reads):
    """Counts and events in order. A gap is `gap`, then `-n` for invalid frames and `+n` for frames lost."""
    found = []
    for source, data in reads:
        start = 0
        while start < len(data):
            start = decoder.feed(data, start, len(data), source)
            found.extend(decoder.samples[: decoder.frames * decoder.channel_count])
            if decoder.event == 1:
                invalid, lost = decoder.invalid, decoder.lost
                found.append("gap" + (f"-{invalid}" if invalid else "") + (f"+{lost}" if lost else ""))
            elif decoder.event:
                found.append(EVENTS[decoder.event])
    return found


if __name__ == "__main__":
    kind, revision, reads = json.load(sys.stdin)
    decoder = make(kind, revision.encode())
    found = decode(decoder, [(source, binascii.unhexlify(data)) for source, data in reads])
    state = [decoder.readings(), decoder.dongle, decoder.packets] if kind == "mindwave" else None
    json.dump([found, state], sys.stdout)
