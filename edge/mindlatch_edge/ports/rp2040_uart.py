"""A headset on an RP2040's UART, read by an interrupt handler of our own.

`machine.UART` reads the clock for every byte, which costs more than all the signal processing, and does
not report an overrun. It still sets the UART up. Other chips use the `uart` module.
"""

from array import array

from machine import UART, Pin, Timer, disable_irq, enable_irq, mem32
from uctypes import addressof

from mindlatch_edge.ports.rp2040_thumb import doze, handler_address  # type: ignore[attr-defined, unused-ignore]
from mindlatch_protocol.native import TYPE_CHECKING, const, micropython, ptr8, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable

    from mindlatch_edge.board import Board
    from mindlatch_protocol.headsets.decoder import Decoder

_BAUD = const(57600)
_BUFFER_BYTES = const(2048)  # half a second of a MindWave
_IDLE_PAUSE_MS = const(1000)
_ALARM_MS = const(490)  # the core takes no more than half a second from one pass

# From the RP2040's datasheet.
_VECTOR_TABLE_POINTER = 0xE000ED08
_UART0_REGISTERS = 0x40034000
_MICROSECOND_COUNTER = 0x40054028
_UART_STRIDE = const(0x4000)
_UART0_VECTOR = const(16 + 20)
_FIFO_LEVELS = const(0x34)
_THREE_QUARTERS_FULL = const(3 << 3)
_INTERRUPT_MASK = const(0x38)
_RECEIVED_OR_PAUSED = const(1 << 4 | 1 << 6)

# A handler takes no argument. So the vector points at code that finds the fields behind it, and jumps on:
_ENTRY = (0x6841A000, 0x46C04708)  # add r0, pc, 0; ldr r1, [r0, 4]; bx r1; nop
_HANDLER = const(2)
_REGISTERS = const(3)
_CURSOR = const(4)
_END = const(5)
_LOST = const(6)
_CLOCK = const(7)


@micropython.viper
def _held(fields: ptr32) -> int:
    """How many bytes the buffer holds, or -1 if any were lost."""
    if fields[_LOST]:
        return -1
    return int(_BUFFER_BYTES - fields[_END] + fields[_CURSOR])


@micropython.viper
def _drop(fields: ptr32, buffer: ptr8, count: int) -> int:
    """Take `count` bytes off the front, or with -1 all of them and the loss."""
    state = disable_irq()
    start = fields[_END] - _BUFFER_BYTES
    left = 0
    if count < 0:
        fields[_LOST] = 0
    else:
        left = fields[_CURSOR] - start - count
    for at in range(left):
        buffer[at] = buffer[count + at]
    fields[_CURSOR] = start + left
    enable_irq(state)
    return 0


class UartHeadset:
    """The handler goes on filling the buffer while its front is decoded."""

    def __init__(self, make_decoder: "Callable[[], Decoder]", unit: int, tx: int, rx: int) -> None:
        self._make_decoder = make_decoder
        self._unit, self._tx, self._rx = unit, Pin(tx), Pin(rx)
        self._uart: UART | None = None
        self._buffer = bytearray(_BUFFER_BYTES)
        self._fields = array("I", _ENTRY + (0, 0, 0, 0, 0, 0))
        self._fields[_HANDLER] = handler_address() | 1
        self._fields[_REGISTERS] = _UART0_REGISTERS + unit * _UART_STRIDE
        self._fields[_END] = addressof(self._buffer) + _BUFFER_BYTES
        self._fields[_CLOCK] = _MICROSECOND_COUNTER
        self._alarm = Timer(-1)
        self._vector = mem32[_VECTOR_TABLE_POINTER] + 4 * (_UART0_VECTOR + unit)
        self._stock_handler = 0

    def open(self) -> "Decoder":
        self._close()
        decoder = self._make_decoder()
        self._uart = UART(self._unit, _BAUD, tx=self._tx, rx=self._rx, rxbuf=64, txbuf=32)
        self._uart.any()  # moves the FIFO's old bytes to a ring that is never read
        _drop(self._fields, self._buffer, -1)
        registers = self._fields[_REGISTERS]
        mem32[registers + _FIFO_LEVELS] = _THREE_QUARTERS_FULL
        mem32[registers + _INTERRUPT_MASK] = _RECEIVED_OR_PAUSED
        self._stock_handler = mem32[self._vector]
        mem32[self._vector] = addressof(self._fields) | 1
        self._alarm.init(period=_ALARM_MS, callback=lambda _: None)  # ends a nap if the headset falls silent
        return decoder

    def poll(self, board: "Board", elapsed_ms: int) -> int:
        activity = board.activity
        if self._uart is None or activity is None:
            self._close()
            return _IDLE_PAUSE_MS
        count = _held(self._fields)
        if count < 0:
            board.gap()
        elif count:
            board.feed(self._buffer, 0, count, 0)
        _drop(self._fields, self._buffer, count)
        return activity.due_ms()

    def nap(self, duration_ms: int) -> bool:
        """MicroPython's own sleeps do some work at each interrupt, and ours come 172 times a second."""
        if self._uart is None:
            return False
        doze(self._fields, 1000 * duration_ms)
        return True

    def _close(self) -> None:
        if self._uart:
            self._alarm.deinit()
            self._uart.deinit()
            self._uart = None
            mem32[self._vector] = self._stock_handler  # the SDK halts if it finds another handler there
