"""Both ways of reading a UART, on the emulated Pico."""

import json
from itertools import pairwise

import pytest

from support.rig import pico_modules

COUNTING = b"".join(number.to_bytes(2, "big") for number in range(30000))
SCRIPT = """
import binascii, json, time
from mindlatch_edge.ports.{module} import UartHeadset

class Listener:
    def __init__(self):
        self.activity = self
        self.runs = [b""]
    def due_ms(self):
        return 0
    def feed(self, data, start, end, source):
        self.runs[-1] += data[start:end]
        time.sleep_ms(8)  # more bytes come meanwhile
    def gap(self):
        self.runs.append(b"")

headset = UartHeadset(int, 0, 0, 1)
for opening in range(2):
    board = Listener()
    headset.open()
    for pause_ms in (250, 0, 250, 5, 250, 700, 250, 250):
        time.sleep_ms(pause_ms)
        headset.poll(board, 0)
    board.activity = None
    headset.poll(board, 0)
    print(json.dumps([binascii.hexlify(run).decode() for run in board.runs]))
"""


@pytest.mark.parametrize("module", ["uart", "rp2040_uart"])
def test_bytes_come_in_order_and_an_overrun_is_a_gap(pico, module):
    pico.wear(COUNTING)
    printed = pico.run(SCRIPT.format(module=module), files=pico_modules(f"mindlatch_edge.ports.{module}"))
    runs = [bytes.fromhex(run) for line in printed.splitlines() for run in json.loads(line)]
    assert [round(len(run) / 4132, 1) for run in runs] == [0.8, 0.5, 0.8, 0.5]
    for earlier, later in pairwise(runs):
        assert COUNTING.index(earlier) + len(earlier) <= COUNTING.index(later)
    # The UART is as MicroPython expects to find it.
    assert (
        pico.run("import machine, time\nu = machine.UART(0)\ntime.sleep_ms(30)\nprint(u.any() > 64)")
        == "True\n"
    )
