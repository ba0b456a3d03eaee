"""What a headset would send for a given signal: for simulations, replays and tests."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.recording import Contact
from mindlatch_protocol.headsets.catalog import HEADSETS

_POOR_SIGNAL = {Contact.GOOD: 0, Contact.POOR: 51, Contact.NONE: 200}
_THINKGEAR_RATE_HZ = 512

Notifications = Iterator[tuple[int, bytes]]


def to_counts(microvolts: ArrayLike, headset: str) -> NDArray[np.int64]:
    """Convert microvolts to a headset's integer counts.

    Args:
        microvolts: A signal of any shape.
        headset: The kind of headset, such as "mindwave".

    Returns:
        The nearest counts, in the same shape. They are not clipped.
    """
    return np.asarray(np.rint(np.asarray(microvolts) / HEADSETS[headset].microvolts_per_count), np.int64)


def thinkgear_packet(payload: bytes) -> bytes:
    return b"\xaa\xaa" + bytes([len(payload)]) + payload + bytes([~sum(payload) & 0xFF])


def thinkgear_report(poor_signal: int) -> bytes:
    """The once-a-second packet, with no band power, attention or meditation."""
    return thinkgear_packet(bytes([0x02, poor_signal, 0x83, 24, *bytes(24), 0x04, 0, 0x05, 0]))


def _worst_by_second(contact: ArrayLike, frames: int) -> list[int]:
    """A poor-signal value for each whole second."""
    whole = frames - frames % _THINKGEAR_RATE_HZ
    seconds = np.broadcast_to(contact, frames)[:whole].reshape(-1, _THINKGEAR_RATE_HZ)
    return [_POOR_SIGNAL[Contact(worst)] for worst in seconds.max(axis=1)]


def encode_thinkgear(counts: ArrayLike, *, contact: ArrayLike = Contact.GOOD) -> bytes:
    """Encode a signal as a MindWave's serial stream.

    Args:
        counts: One channel at 512 Hz. It is clipped to 16 bits.
        contact: One `Contact`, or one for each sample.

    Returns:
        A packet for each sample, and after each whole second a report of that second's worst contact.
    """
    values = np.clip(np.ravel(counts), -32768, 32767).astype(">i2")
    packets = np.empty((len(values), 8), np.uint8)
    packets[:, :5] = 0xAA, 0xAA, 4, 0x80, 2
    packets[:, 5:7] = values.view(np.uint8).reshape(-1, 2)
    packets[:, 7] = ~packets[:, 3:7].sum(axis=1, dtype=np.uint8)
    reports = [*map(thinkgear_report, _worst_by_second(contact, len(values))), b""]
    return b"".join(
        packets[second * _THINKGEAR_RATE_HZ :][:_THINKGEAR_RATE_HZ].tobytes() + report
        for second, report in enumerate(reports)
    )


def _pack_bits(fields: Iterable[int], bits: int) -> bytes:
    text = "".join(f"{int(field) % (1 << bits):0{bits}b}" for field in fields)
    return int(text, 2).to_bytes(len(text) // 8, "big")


def _groups(counts: NDArray[np.int64], frames: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
    """Each whole group of frames, with its number."""
    return ((n, counts[:, n * frames : (n + 1) * frames]) for n in range(counts.shape[1] // frames))


def _mindwave_ble(counts: NDArray[np.int64], contact: ArrayLike) -> Notifications:
    reports = _worst_by_second(contact, counts.shape[1])
    for number, group in _groups(np.clip(counts, -32768, 32767), 10):
        yield 0, group.astype(">i2").tobytes()
        second = number * 10 // _THINKGEAR_RATE_HZ
        if (number + 1) * 10 // _THINKGEAR_RATE_HZ > second:
            yield 1, bytes([0, 0, 0xEA, 0, 0, 0, reports[second]]) + bytes(13)


def _openearable(counts: NDArray[np.int64], clocked: bool) -> Notifications:
    for number, group in _groups(counts, 4 if clocked else 5):
        clock_ms = 1000 + round(number * 4000 / HEADSETS["openearable"].rate_hz)
        yield (
            0,
            (clock_ms.to_bytes(4, "little") if clocked else b"") + (group / 2**20).astype("<f4").tobytes(),
        )


def _signed_in_bit_0(values: NDArray[np.int64]) -> NDArray[np.int64]:
    return values & ~1 | (values < 0)


def _ganglion_v2(counts: NDArray[np.int64]) -> Notifications:
    for start in range(0, counts.shape[1], 201):
        cycle = counts[:, start : start + 201]
        yield 0, b"\0" + _pack_bits(cycle[:, 0], 24) + b"ABCDEFG"
        decoded = cycle[:, 0]  # differences from this keep the sign bit's error from adding up
        for number, group in _groups(cycle[:, 1:], 2):
            first = _signed_in_bit_0(decoded - group[:, 0])
            second = _signed_in_bit_0(decoded - first - group[:, 1])
            decoded = decoded - first - second
            yield 0, bytes([101 + number]) + _pack_bits([*first, *second], 19)


def _ganglion_v3(counts: NDArray[np.int64]) -> Notifications:
    sent = np.delete(counts, np.s_[200::201], axis=1)  # the firmware never sends one sample in 201
    for number, group in _groups(_signed_in_bit_0(sent >> 5), 2):
        yield 0, bytes([100 + number % 100]) + _pack_bits(group.T.ravel(), 19)


def _muse(counts: NDArray[np.int64]) -> Notifications:
    for number, group in _groups(np.clip(counts + 2048, 0, 4095), 12):
        for source, values in enumerate(group):
            yield source, (number % 65536).to_bytes(2, "big") + _pack_bits(values, 12)


def encode_notifications(
    kind: str, counts: ArrayLike, *, contact: ArrayLike = Contact.GOOD, revision: bytes = b""
) -> list[tuple[int, bytes]]:
    """Encode a signal as a Bluetooth LE headset's notifications.

    Args:
        kind: The kind of headset.
        counts: The signal as [channels, samples]. Samples that do not fill a notification are left out.
        contact: For "mindwave-ble", one `Contact`, or one for each sample.
        revision: `b"3"` for a Ganglion's newer firmware, or `b"clock"` for an OpenEarable that sends a clock.

    Returns:
        Each notification in order, with the index of the characteristic that sends it.

    Raises:
        InputError: That kind of headset does not use Bluetooth LE.
    """
    values = np.clip(np.atleast_2d(counts), -(2**23), 2**23 - 1).astype(np.int64)
    if kind == "mindwave-ble":
        return list(_mindwave_ble(values, contact))
    if kind == "openearable":
        return list(_openearable(values, revision == b"clock"))
    if kind == "ganglion":
        return list(_ganglion_v3(values) if revision.startswith(b"3") else _ganglion_v2(values))
    if kind == "muse":
        return list(_muse(values))
    raise InputError(f"{kind} is no Bluetooth LE headset.")
