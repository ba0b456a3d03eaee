from mpremote.transport_serial import SerialTransport

from mindlatch.boards import greet, open_repl

HANG_AFTER_A_SECOND = """
import machine, time
timer = machine.Timer(period=1000, mode=machine.Timer.ONE_SHOT, callback=lambda _: time.sleep(1000))
execfile("main.py")
"""


def test_a_board_that_hangs_resets_itself(door):
    open_repl(door.port)
    repl = SerialTransport(door.port, timeout=60)
    repl.enter_raw_repl()
    repl.exec_raw_no_follow(HANG_AFTER_A_SECOND)
    repl.serial.close()
    door.sleep(11)
    assert door.counters().boots == 2
    assert greet(door.port).device == "door"


def test_the_watchdog_fires_neither_in_the_main_loop_nor_at_the_repl(door):
    door.sleep(10)
    open_repl(door.port)
    assert door.run("import time\ntime.sleep(10)\nprint('still here')") == "still here\n"
    assert door.counters().boots == 1
