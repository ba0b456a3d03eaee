"""NeuroSky's ThinkGear serial stream: `AA AA <length> <rows> <checksum>`.

Packets carry no counter. Loss shows as broken framing, which locates it exactly, or as a wrong number of
samples between two once-a-second reports, which locates it only within that second.
"""

from array import array

from mindlatch_protocol.headsets.decoder import Decoder
from mindlatch_protocol.native import const, micropython, ptr8, ptr32

DONGLE_CONNECTED = const(0xD0)
DONGLE_NOT_FOUND = const(0xD1)
DONGLE_DISCONNECTED = const(0xD2)
DONGLE_REFUSED = const(0xD3)
DONGLE_STANDBY = const(0xD4)
DONGLE_SCANNING = const(0xD5)  # on the wire, standby's code with a value of 1

_COUNT_MASK = const(0x1FFFFFFF)  # counters stay small ints
_SYNC = const(0xAA)
_EXTENDED = const(0x55)
_LONGEST_PAYLOAD = const(169)
_MOST_FRAMES_A_PACKET = const(42)
_SLACK_FRAMES = const(2)  # how far a whole second may be from 512 samples

# The events of decoder.py, which viper cannot fold from another module.
_GAP = const(1)
_GOOD_CONTACT = const(2)
_POOR_CONTACT = const(3)
_NO_CONTACT = const(4)

# What the next byte should be.
_FIRST_SYNC = const(0)
_SECOND_SYNC = const(1)
_LENGTH = const(2)
_PAYLOAD = const(3)

# Indices into the state array.
_PHASE = const(0)
_EXPECTED = const(1)
_FILLED = const(2)
_FRAMES = const(3)
_EVENT = const(4)
_WAITING = const(5)
_FRAME_LIMIT = const(6)
_IN_STEP = const(7)  # no byte was dropped since the last good packet
_COUNTABLE = const(8)  # nor since the last report
_SINCE_REPORT = const(9)
_PACKETS = const(10)
_DONGLE = const(11)
_POOR_SIGNAL = const(12)
_ATTENTION = const(13)
_MEDITATION = const(14)
_SUM = const(15)
_REPORT_OWED = const(16)
_BANDS = const(17)
_STATE_SIZE = const(25)


@micropython.viper
def _read_rows(payload: ptr8, length: int, state: ptr32, samples: ptr32) -> int:
    """Take in a packet's rows, and return its poor-signal value, or -1 if it has none."""
    poor_signal = -1
    at = 0
    while at < length:
        row_start = at
        while at < length and payload[at] == _EXTENDED:
            at += 1
        if at >= length:
            break
        code = int(payload[at])
        if at != row_start:
            code = -1  # no extended code is defined
        if code == 0x80 and (at + 4 > length or payload[at + 1] != 2):
            state[_COUNTABLE] = 0  # a sample is lost here, though the checksum holds
            state[_EVENT] = _GAP
        if at + 1 >= length:
            break
        size = 1
        if payload[at] >= 0x80:
            at += 1
            size = int(payload[at])
        at += 1
        if at + size > length:
            break  # real headsets send such rows at start-up
        if code == 0x80 and size == 2:
            samples[state[_FRAMES]] = ((payload[at] << 8 | payload[at + 1]) ^ 0x8000) - 0x8000
            state[_FRAMES] += 1
            state[_SINCE_REPORT] += 1
        elif code == 0x02:
            poor_signal = int(payload[at])
        elif code == 0x04:
            state[_ATTENTION] = payload[at]
        elif code == 0x05:
            state[_MEDITATION] = payload[at]
        elif code == 0x83 and size == 24:
            for band in range(8):
                top = at + 3 * band
                state[_BANDS + band] = payload[top] << 16 | payload[top + 1] << 8 | payload[top + 2]
        elif code >= DONGLE_CONNECTED and code <= DONGLE_STANDBY:
            state[_DONGLE] = code
            if code == DONGLE_STANDBY and size == 1 and payload[at] != 0:
                state[_DONGLE] = DONGLE_SCANNING
        at += size
    return poor_signal


@micropython.viper
def _close_second(state: ptr32, poor_signal: int) -> int:
    """Return the event for a once-a-second report."""
    frames = int(state[_SINCE_REPORT])
    countable = int(state[_COUNTABLE])
    state[_POOR_SIGNAL] = poor_signal
    state[_SINCE_REPORT] = 0
    state[_COUNTABLE] = 1
    if poor_signal == 200:
        return _NO_CONTACT
    if poor_signal:
        return _POOR_CONTACT
    if countable and frames and (frames < 256 or (frames + _SLACK_FRAMES) & 511 > 2 * _SLACK_FRAMES):
        return _GAP
    return _GOOD_CONTACT


@micropython.viper
def _decode(data: ptr8, at: int, end: int, state: ptr32, payload: ptr8, samples: ptr32) -> int:
    """Decode up to an event or the end of a packet that is not a raw one, and return where that is.

    A sound packet for `_read_rows` is left in `payload`, with its length in `_WAITING`.
    """
    phase = int(state[_PHASE])
    frames = int(state[_FRAMES])
    frames_before = frames
    limit = int(state[_FRAME_LIMIT])
    while at < end and frames < limit:
        if phase == _FIRST_SYNC:
            # The fast path: whole raw packets, which are 99% of the stream.
            last = at + 8 * (limit - frames - 1)
            if last > end - 8:
                last = end - 8
            first = at
            while at <= last and data[at] == _SYNC and data[at + 1] == _SYNC and data[at + 2] == 4:
                high = int(data[at + 5])
                low = int(data[at + 6])
                if data[at + 3] != 0x80 or data[at + 4] != 2 or (high + low + data[at + 7]) & 0xFF != 0x7D:
                    break
                samples[frames] = ((high << 8 | low) ^ 0x8000) - 0x8000
                frames += 1
                at += 8
            if at != first:
                state[_IN_STEP] = 1
                state[_PACKETS] = (state[_PACKETS] + ((at - first) >> 3)) & _COUNT_MASK
                continue
        byte = int(data[at])
        at += 1
        if phase == _PAYLOAD:
            filled = int(state[_FILLED])
            if filled < state[_EXPECTED]:
                payload[filled] = byte
                state[_FILLED] = filled + 1
                state[_SUM] += byte
                continue
            if (state[_SUM] + byte) & 0xFF == 0xFF:
                phase = _FIRST_SYNC
                state[_IN_STEP] = 1
                state[_PACKETS] = (state[_PACKETS] + 1) & _COUNT_MASK
                if filled == 4 and payload[0] == 0x80 and payload[1] == 2:
                    samples[frames] = ((payload[2] << 8 | payload[3]) ^ 0x8000) - 0x8000
                    frames += 1
                    continue
                state[_WAITING] = filled
                break
        elif byte == _SYNC:
            if phase != _LENGTH:
                phase += 1
            continue
        elif phase == _LENGTH and byte <= _LONGEST_PAYLOAD:
            phase = _PAYLOAD
            state[_EXPECTED] = byte
            state[_FILLED] = 0
            state[_SUM] = 0
            continue
        phase = _FIRST_SYNC
        state[_COUNTABLE] = 0
        if state[_IN_STEP]:
            state[_IN_STEP] = 0
            state[_EVENT] = _GAP
            break
    if state[_DONGLE] and frames != frames_before:
        state[_DONGLE] = DONGLE_CONNECTED  # whether or not it was heard to say so
    state[_PHASE] = phase
    state[_FRAMES] = frames
    state[_SINCE_REPORT] = (state[_SINCE_REPORT] + frames - frames_before) & _COUNT_MASK
    return at


class ThinkGearDecoder(Decoder):
    """`samples` fills to `capacity_frames` at most, which must be 64 or more."""

    def __init__(self, capacity_frames: int = 128) -> None:
        if capacity_frames < 64:
            raise ValueError("capacity_frames is below 64")
        super().__init__(1, capacity_frames)
        self._payload = bytearray(_LONGEST_PAYLOAD)
        self._state = array("i", bytes(4 * _STATE_SIZE))
        self._state[_FRAME_LIMIT] = capacity_frames - _MOST_FRAMES_A_PACKET
        self._state[_POOR_SIGNAL] = -1

    @micropython.viper
    def feed(self, data: object, start: int, end: int, source: int = 0) -> int:
        # As bytecode, these few lines would cost a board as much as all the decoding does.
        state_array = self._state
        state = ptr32(state_array)
        if state[_EVENT] == _GAP:
            self.invalid = 0
        state[_FRAMES] = 0
        state[_EVENT] = 0
        if state[_REPORT_OWED]:
            state[_REPORT_OWED] = 0
            state[_EVENT] = _GOOD_CONTACT
            start += 1
        else:
            start = int(_decode(data, start, end, state_array, self._payload, self.samples))
        if state[_WAITING]:
            poor_signal = int(_read_rows(self._payload, state[_WAITING], state_array, self.samples))
            state[_WAITING] = 0
            since_report = int(state[_SINCE_REPORT])
            if poor_signal >= 0:
                state[_EVENT] = int(_close_second(state_array, poor_signal))
                if state[_EVENT] == _GAP:
                    self.invalid = since_report
                    state[_REPORT_OWED] = 1
                    start -= 1  # one byte stays unread, so that the caller comes back for the report
        self.frames = state[_FRAMES]
        self.event = state[_EVENT]
        return start

    def restart(self) -> None:
        state = self._state
        state[_PHASE] = state[_IN_STEP] = state[_COUNTABLE] = state[_SINCE_REPORT] = state[_REPORT_OWED] = 0

    @property
    def packets(self) -> int:
        """Packets with a good checksum, modulo 2**29. Bytes without any mean a wrong baud rate."""
        return self._state[_PACKETS]

    @property
    def dongle(self) -> int:
        """The RF dongle's last status, one of `DONGLE_*`, or 0."""
        return self._state[_DONGLE]

    def readings(self) -> "tuple[int, int, int, list[int]]":
        """The latest poor-signal value (-1 before the first), attention, meditation and eight band powers."""
        state = self._state
        return state[_POOR_SIGNAL], state[_ATTENTION], state[_MEDITATION], list(state[_BANDS:])


def make_decoder(revision: bytes = b"") -> Decoder:
    return ThinkGearDecoder(176)  # a board's quarter of a second then takes one call
