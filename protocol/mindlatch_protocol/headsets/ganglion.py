"""OpenBCI Ganglion. Firmware v2 sends differences and v3 values, in packets that look alike."""

from array import array

from mindlatch_protocol.headsets.decoder import NOTHING, Decoder
from mindlatch_protocol.headsets.wire import NOTIFICATION_BYTES, Profile
from mindlatch_protocol.native import const, micropython, ptr8, ptr32

_CHANNELS = const(4)
_PACKETS_A_CYCLE = const(100)
_LAST_SAMPLE_ID = const(200)  # higher ids carry impedances and text
_FULL_SCALE = const(0x7FFFFF)
_UNKNOWN = const(-1)
_PACKET_COUNTS = const(8)
_RECENT_COUNTS = const(32)  # four packets

PROFILE = Profile(
    names=("ganglion", "simblee"),
    service=0xFE84,
    notify=("2d30c082-f39f-4ce6-923f-3484ea480596",),
    counted=True,
    command="2d30c083-f39f-4ce6-923f-3484ea480596",
    start=(b"b",),
    stop=(b"s",),
    revision=0x2A28,
)


@micropython.viper
def _unpack(data: ptr8, at: int, bits: int, count: int, fields: ptr32) -> int:
    """Read unsigned fields of up to 24 bits, most significant bit first."""
    held = 0
    held_bits = 0
    for index in range(count):
        while held_bits < bits:
            held = held << 8 | int(data[at])
            held_bits += 8
            at += 1
        held_bits -= bits
        fields[index] = held >> held_bits
        held &= (1 << held_bits) - 1
    return count


@micropython.viper
def _widen(fields: ptr32, bits: int, count: int, kept: int) -> int:
    """Turn the top `bits` of 24-bit counts into frames, and count them. `kept` masks off a spare sign bit."""
    sign = 1 << (bits - 1)
    for index in range(count):
        fields[index] = (((fields[index] & kept) ^ sign) - sign) << (24 - bits)
    return count >> 2


@micropython.viper
def _follow_differences(fields: ptr32, bits: int, latest: ptr32) -> int:
    for index in range(_PACKET_COUNTS):
        difference = int(fields[index])
        if difference & 1:
            difference -= 1 << bits
        value = int(latest[index & 3]) - difference
        latest[index & 3] = value
        if value > _FULL_SCALE:
            value = _FULL_SCALE
        elif value < -1 - _FULL_SCALE:
            value = -1 - _FULL_SCALE
        fields[index] = value
    return 2


@micropython.viper
def _remember(recent: ptr32, packet: ptr32, kept: int) -> int:
    """Append a packet's counts to the last `kept` of `recent`. Copies of them stand in for any others."""
    for index in range(_RECENT_COUNTS):
        recent[index] = recent[index + _PACKET_COUNTS] if index < kept else packet[index & 7]
    return 0


@micropython.viper
def _fill_in(recent: ptr32, samples: ptr32) -> int:
    """Give the frame that belongs in the middle of the eight `recent` ones, then the four after it.

    The weights, in Q12, are exact at 0, 50 and 60 Hz, and err by under a fifth of any tone up to 43 Hz.
    The mean of two neighbours would miss 50 Hz hum altogether, and leave a spike of its size.
    """
    for at in range(_CHANNELS):
        # The lowest six bits are always 0, and without them the sum fits 32 bits.
        total = 3438 * (recent[at + 12] + recent[at + 16] >> 6)
        total -= 2483 * (recent[at + 8] + recent[at + 20] >> 6)
        total += 1528 * (recent[at + 4] + recent[at + 24] >> 6)
        total = total - 435 * (recent[at] + recent[at + 28] >> 6) >> 6
        if total > _FULL_SCALE:
            total = _FULL_SCALE
        elif total < -1 - _FULL_SCALE:
            total = -1 - _FULL_SCALE
        samples[at] = total
    for at in range(2 * _PACKET_COUNTS):
        samples[_CHANNELS + at] = recent[2 * _PACKET_COUNTS + at]
    return 5


class GanglionV2Decoder(Decoder):
    """A cycle is one whole sample and 100 packets of differences, so a loss invalidates the rest of it."""

    def __init__(self) -> None:
        super().__init__(_CHANNELS, 2)
        self._latest = array("i", bytes(4 * _CHANNELS))
        self.restart()

    def restart(self) -> None:
        self._index = _UNKNOWN  # of the latest packet in its cycle

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        self.frames = 0
        self.event = NOTHING
        packet_id = data[start]
        if packet_id > _LAST_SAMPLE_ID or end - start != NOTIFICATION_BYTES:
            return end  # a packet cut short shows as a missing id
        bits = 19 if packet_id > _PACKETS_A_CYCLE else 18
        index = packet_id - _PACKETS_A_CYCLE if bits == 19 else packet_id
        if self._index != _UNKNOWN and index != (self._index + 1) % (_PACKETS_A_CYCLE + 1):
            lost = 2 * (_PACKETS_A_CYCLE - self._index)
            if 0 < index <= self._index:
                lost += 2 * _PACKETS_A_CYCLE + 1  # the next cycle's whole sample is gone too
            self._index = _UNKNOWN
            return self._tell_gap(start, lost)
        if index == 0:
            _unpack(data, start + 1, 24, _CHANNELS, self._latest)
            self.frames = _widen(self._latest, 24, _CHANNELS, -1)
            for channel in range(_CHANNELS):
                self.samples[channel] = self._latest[channel]
        elif self._index == _UNKNOWN:
            return end
        else:
            _unpack(data, start + 1, bits, _PACKET_COUNTS, self.samples)
            self.frames = _follow_differences(self.samples, bits, self._latest)
        self._index = index
        return end


class GanglionV3Decoder(Decoder):
    """A cycle is 201 samples, of which its 100 packets carry 200. The one between two cycles is interpolated.

    That takes four frames on either side, so a cycle's first packet is held back until its second.
    The first `settling_packets` are dropped, since this firmware is reported to garble its start.
    """

    def __init__(self, settling_packets: int = _PACKETS_A_CYCLE) -> None:
        super().__init__(_CHANNELS, 5)
        self._settling_packets = settling_packets
        self._recent = array("i", bytes(4 * _RECENT_COUNTS))
        self.restart()

    def restart(self) -> None:
        self._next_index = _UNKNOWN
        self._holding = False

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        self.frames = 0
        self.event = NOTHING
        packet_id = data[start]
        if packet_id >= _LAST_SAMPLE_ID or end - start != NOTIFICATION_BYTES:
            return end
        if self._settling_packets:
            self._settling_packets -= 1
            return end
        index, expected = packet_id % _PACKETS_A_CYCLE, self._next_index
        follows = index == expected
        if not follows and expected != _UNKNOWN:
            lost = 2 * ((index - expected) % _PACKETS_A_CYCLE) + (index < expected or not expected)
            lost += 3 * self._holding
            self.restart()
            return self._tell_gap(start, lost)
        self._next_index = (index + 1) % _PACKETS_A_CYCLE
        bits = 19 if packet_id >= _PACKETS_A_CYCLE else 18
        _unpack(data, start + 1, bits, _PACKET_COUNTS, self.samples)
        frames = _widen(self.samples, bits, _PACKET_COUNTS, -2)
        _remember(self._recent, self.samples, _RECENT_COUNTS - _PACKET_COUNTS if follows else 0)
        if self._holding:
            frames = _fill_in(self._recent, self.samples)
        self._holding = follows and not index
        self.frames = 0 if self._holding else frames
        return end


def make_decoder(revision: bytes = b"") -> Decoder:
    return GanglionV3Decoder() if revision[:1] == b"3" else GanglionV2Decoder()
