import os
import select
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from mindlatch import boards
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.store import Store
from support.boards import enrolled, thinkgear, wearing


class WiredBoard(SimulatedBoard):
    """A simulated board that another process can reach, through a pseudo-terminal."""

    def before_step(self):
        """Called on the board's thread. While it returns true, the board's time stands still."""

    @contextmanager
    def on_a_serial_port(self):
        import tty

        near, far = os.openpty()
        tty.setraw(far)
        closing = threading.Event()

        def carry():
            while not closing.is_set():
                is_held = self.before_step()
                if select.select([near], [], [], 0 if self.core.wants_samples and not is_held else 0.02)[0]:
                    self.receive(os.read(near, 4096))
                if not is_held:
                    self.step(0)
                del self.sent[: os.write(near, self.sent)]

        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield os.ttyname(far)
        finally:
            closing.set()
            thread.join()
            os.close(near)
            os.close(far)


@pytest.fixture(scope="session")
def template(simulated_model):
    return enrolled("ada", simulated_model)


@pytest.fixture
def board(tmp_path, template):
    """The board `door`, which holds ada's template. She is wearing its headset."""
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    with WiredBoard(tmp_path / "board") as board, Store() as store:
        boards.pair("door", port=board.port)
        store.save_template(template)
        boards.push("ada", device="door")
        board.play(thinkgear(wearing("ada")))
        with board.on_a_serial_port() as port:
            store.save_device(replace(store.device("door"), port=port))
            yield board
