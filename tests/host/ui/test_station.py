import queue
from contextlib import contextmanager

from mindlatch import DeviceError
from mindlatch.ui._station import Source, Station


class Tab:
    def __init__(self):
        self._messages = queue.SimpleQueue()

    def send(self, message, *, droppable=False):
        self._messages.put(message)

    def next(self, kind):
        while (message := self._messages.get(timeout=20))["type"] != kind:
            pass
        return message


class Unplugged:
    def __iter__(self):
        raise DeviceError("Unplugged.")


def test_a_headset_that_fails_to_close_leaves_the_page_working(home):
    @contextmanager
    def open_headset():
        yield Unplugged()
        raise OSError(5, "Input/output error")

    with Station(home, lambda store: {}) as station:
        station.join(tab := Tab())
        station.submit(tab, lambda station: station.connect(Source("headset", "mindwave", open_headset)), {})
        assert tab.next("notice")["error"] == "Unplugged."
        station.submit(tab, lambda station: station.source, {})
        assert tab.next("done")["result"] is None
