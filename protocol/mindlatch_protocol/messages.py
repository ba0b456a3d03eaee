"""What host and board say inside the channel: one byte of kind, then fixed fields, then maybe a tail."""

import struct

from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A board names this in `ABOUT`. One that names none is of revision 1, and knows no request after
# `WATCH_FROM_NOW`. A board sends the later replies only to a host that has made a later request.
REVISION = const(2)

# From the host.
DESCRIBE = const(0x01)
VERIFY = const(0x02)
IDENTIFY = const(0x03)
CHECK = const(0x04)
STREAM = const(0x05)
KEEP_ALIVE = const(0x06)
CANCEL = const(0x07)
STATUS = const(0x08)
PUSH = const(0x09)
CHUNK = const(0x0A)
COMMIT = const(0x0B)
ERASE = const(0x0C)
UNPAIR = const(0x0D)
UNLOCK = const(0x0E)
OPEN_REPL = const(0x0F)
PLAN = const(0x10)
WATCH = const(0x11)
WATCH_FROM_NOW = const(0x12)
PUSH_WITH_CODE = const(0x13)
SHOW_CUES = const(0x14)
LISTEN = const(0x15)
COUNTS = const(0x16)
TUNE = const(0x17)
AWAIT_WEARING = const(0x18)

# From the board.
DONE = const(0x80)
REFUSED = const(0x81)
ABOUT = const(0x82)
HEARTBEAT = const(0x83)
CANDIDATE = const(0x84)
VERDICT = const(0x85)
SAMPLES = const(0x86)
HEADSET = const(0x87)
ENTRY = const(0x88)
BOARD_STATE = const(0x89)
PRESENCE = const(0x8A)
CUE = const(0x8B)
COUNT = const(0x8C)

# A verdict's outcome. Zero is none of them, so a blank message is never a match.
MATCH = const(1)
NO_MATCH = const(2)
RETRY = const(3)
LOCKED = const(4)

# Why a verdict is a retry.
NO_CONTACT = const(1)
NO_REPORTS = const(2)
TOO_LITTLE_SIGNAL = const(3)
POOR_CONTACT = const(4)
POOR_SIGNAL = const(5)
# A watch has these reasons too.
FLAT_SIGNAL = const(6)
MISMATCH = const(7)
# A retry in the rounds of a blink code. Its detail is the entry's fault.
UNREAD_CODE = const(16)

# A watch's state. It is zero while the reference is being learnt.
PRESENT = const(1)
UNSURE = const(2)
GONE = const(3)
WORN = const(4)  # ends `AWAIT_WEARING`

# Why a request is refused.
BAD_REQUEST = const(1)
BUSY = const(2)
USB_ONLY = const(3)
ALREADY_PAIRED = const(4)
UNKNOWN_TEMPLATE = const(5)
BAD_TABLES = const(6)
WRONG_HEADSET = const(7)
NO_MEMORY = const(8)
TOO_MANY_TEMPLATES = const(9)
TOO_MANY_MODELS = const(10)
DAMAGED_TEMPLATE = const(11)
DAMAGED_COUNT = const(12)
FLASH_FAULT = const(13)
FAULT = const(14)
HEADSET_SILENT = const(15)
HEADSET_GARBLED = const(16)
NO_RAW_SAMPLES = const(17)
TOO_FEW_SAMPLES = const(18)
NO_FLASH = const(19)
NEEDS_CODE = const(20)

MAX_TEMPLATES = const(16)
MAX_TABLE_BYTES = const(65534)

_LAYOUTS = {
    DESCRIBE: ">",
    VERIFY: ">16sB16s32s",  # challenge, seconds, person, digest
    IDENTIFY: ">16sB",  # challenge, seconds
    CHECK: ">H",  # the samples a second to expect
    STREAM: ">H",  # the same
    KEEP_ALIVE: ">",
    CANCEL: ">",
    STATUS: ">",
    PUSH: ">16s32sI16s",  # person, digest, size, the key that its file is stored under
    CHUNK: ">I",  # offset; the tail is the bytes
    COMMIT: ">",
    ERASE: ">16s",  # person
    UNPAIR: ">",
    UNLOCK: ">",
    OPEN_REPL: ">",
    PLAN: ">HHh",  # the sizes of the tables and of the projection, which follow in chunks; limit_q8
    WATCH: ">16sB16s32s",  # as VERIFY
    WATCH_FROM_NOW: ">",
    PUSH_WITH_CODE: ">16s32sI16s",  # as PUSH; the tail is the code's record, or nothing
    SHOW_CUES: ">",
    LISTEN: ">16s",  # challenge
    COUNTS: ">",
    TUNE: ">HB",  # grace in ms, a first round with no blink is repeated; the tail is more columns
    AWAIT_WEARING: ">B",  # the headset is still worn
    DONE: ">",
    REFUSED: ">BI",  # why, a detail that goes with it; the tail is text
    ABOUT: ">",  # the tail is JSON
    HEARTBEAT: ">BI",  # the last contact report, frames kept so far
    CANDIDATE: ">16s32siiB",  # person, digest, score_q16, threshold_q16, calibrated
    VERDICT: ">16sBBH16s32siiB",  # challenge, outcome, reason, its detail or the wait, then as a candidate
    SAMPLES: ">BI",  # the event after them, invalid frames; the tail is interleaved counts
    HEADSET: ">BH",  # the last contact report, samples a second
    ENTRY: ">16s32sIB",  # person, digest, size, 0 or why it cannot be used
    BOARD_STATE: ">BBHII",  # counts damaged, most failures, longest wait, free heap, free flash
    PRESENCE: ">BBII",  # state, reason, tenths of a second of signal, KEEP_ALIVEs heard
    CUE: ">BBBB",  # its kind, round, symbol or 0, rounds
    COUNT: ">BH",  # failures, seconds to wait; the tail is the person, or nothing for the shared count
}
_WITH_TAIL = (CHUNK, PUSH_WITH_CODE, TUNE, REFUSED, ABOUT, SAMPLES, COUNT)


class Refusal(Exception):
    """Raised with why, and optionally a detail and a text, as `REFUSED` carries them."""


def encode_message(kind: int, *fields: "int | bytes") -> bytes:
    """The tail of a kind that has one is the last of `fields`."""
    tail: Any = b""
    if kind in _WITH_TAIL:
        fields, tail = fields[:-1], fields[-1]
    return bytes((kind,)) + struct.pack(_LAYOUTS[kind], *fields) + bytes(tail)


def decode_message(message: bytes) -> "tuple[int, tuple[Any, ...]]":
    """Return the kind and the fields, or raise ValueError."""
    if not message or message[0] not in _LAYOUTS:
        raise ValueError("unknown kind of message")
    kind = message[0]
    end = 1 + struct.calcsize(_LAYOUTS[kind])
    if len(message) < end or (len(message) > end and kind not in _WITH_TAIL):
        raise ValueError("message of the wrong size")
    fields = struct.unpack(_LAYOUTS[kind], message[1:end])
    return kind, fields + (message[end:],) if kind in _WITH_TAIL else fields
