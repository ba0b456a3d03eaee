"""What every headset's decoder offers."""

from array import array

from mindlatch_protocol.native import const

NOTHING = const(0)
GAP = const(1)  # samples were lost here
# A contact report speaks of the samples since the report before it.
GOOD_CONTACT = const(2)
POOR_CONTACT = const(3)
NO_CONTACT = const(4)


class Decoder:
    """Turns a headset's bytes into counts, with no allocation per sample.

    A frame is one sample of every channel. After each `feed`, the first `frames` frames of `samples` are
    new (interleaved counts) and `event` is what followed them. Both hold until the next call:

        while start < end:
            start = decoder.feed(data, start, end, source)
            use(decoder.samples, decoder.frames, decoder.event)

    Where a headset shows a loss only afterwards, `invalid` comes with the `GAP`: the loss lies somewhere
    in that many of the latest frames (this call's included), so they must be taken back. `lost` is
    how many frames are missing at a `GAP`, or 0 where that cannot be known.
    """

    def __init__(self, channel_count: int, capacity_frames: int) -> None:
        self.channel_count = channel_count
        self.samples = array("i", bytes(4 * channel_count * capacity_frames))
        self.frames = 0
        self.event = NOTHING
        self.invalid = 0
        self.lost = 0

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        """Decode `data[start:end]` until an event or until `samples` is full, and return where it stopped.

        A serial stream may be split anywhere, and its `source` is 0. For BLE the slice is one whole
        notification, and `source` is the index of its characteristic in the headset's list.
        """
        raise NotImplementedError

    def restart(self) -> None:
        """Forget the stream so far: the caller dropped some of it unread, or connected anew."""

    def _tell_gap(self, position: int, lost: int) -> int:
        """Report a gap, and stop at `position`: at its start, a notification will be fed again."""
        self.frames = 0
        self.event = GAP
        self.lost = lost
        return position
