from types import SimpleNamespace

from mindlatch_edge import watchdog
from mindlatch_edge.erasure import erase_leftovers
from mindlatch_edge.storage import MAGIC, Storage

SLOWEST_ERASE_MS = 400  # of one block of a Pico's flash, by its datasheet


class SlowFlash:
    """Every block holds the remains of a record."""

    now_ms = 0

    def readblocks(self, block, buffer, offset):
        buffer[: len(MAGIC)] = MAGIC

    def ioctl(self, operation, block):
        self.now_ms += SLOWEST_ERASE_MS
        return 352


def test_a_long_erase_keeps_the_watchdog_fed(tmp_path, monkeypatch):
    flash, fed_ms = SlowFlash(), [0]
    monkeypatch.setattr(watchdog, "_watchdog", SimpleNamespace(feed=lambda: fed_ms.append(flash.now_ms)))
    erase_leftovers(Storage(str(tmp_path)), flash)
    assert flash.now_ms > 100_000
    assert max(b - a for a, b in zip(fed_ms, [*fed_ms[1:], flash.now_ms], strict=True)) < 1000
