"""The LED, the cue pin, the match pin, the button and the erase jumper."""

from time import sleep_ms, ticks_diff, ticks_ms

from machine import Pin

from mindlatch_edge.blinks.entry import PAUSE, REPEAT, SYMBOL
from mindlatch_edge.board import DAMAGED, LISTENING, LOCKED_OUT, READY, UNPAIRED
from mindlatch_protocol.messages import MATCH, NO_MATCH, RETRY
from mindlatch_protocol.native import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mindlatch_edge.board import Board

_PULSE_MS = const(1000)
_BEAT_MS = const(250)
_BEATS = const(8)
_FLASH_MS = const(200)
_FLICKER_MS = const(80)
# One bit a beat, from the left.
_STATE_BLINKS = {
    UNPAIRED: 0b11110000,
    READY: 0b10000000,
    LISTENING: 0b10101010,
    LOCKED_OUT: 0b10100000,
    DAMAGED: 0b10101000,
}
_OUTCOME_BLINKS = {MATCH: 0b11111111, NO_MATCH: 0b00000000, RETRY: 0b11001100}
_JUMPER_LEVELS = (0, 1, 1, 0, 1, 0, 0, 1)


class Panel:
    def __init__(
        self,
        led: "int | str",
        jumper: "tuple[int, int]",
        match: "int | None",
        button: "int | None",
        cue: "int | None" = None,
    ) -> None:
        self._led = Pin(led, Pin.OUT, value=0)
        self._lit = 0
        self._jumper = jumper
        self._match = None if match is None else Pin(match, Pin.OUT, value=0)
        self._cue_pin = None if cue is None else Pin(cue, Pin.OUT, value=0)
        self._cue = 0
        self._outcome_blinks: int | None = None
        self._cycle_start_ms = ticks_ms()
        self._pressed = False
        if button is not None:
            Pin(button, Pin.IN, Pin.PULL_UP).irq(self._on_button, Pin.IRQ_FALLING)

    def erase_if_bridged(self, board: "Board") -> None:
        """With the jumper on, erase the board, and flicker until the jumper is taken off."""
        if self._is_bridged():
            board.erase()
            while self._is_bridged():
                self._light(1 - self._lit)
                sleep_ms(60)

    def show_cue(self, cue: int) -> None:
        self._cue, self._cycle_start_ms = cue, ticks_ms()
        self._follow_cue(0)

    def show_outcome(self, outcome: int) -> None:
        self.show_cue(0)
        self._outcome_blinks = _OUTCOME_BLINKS.get(outcome)
        if self._match:
            self._match(outcome == MATCH)

    def poll(self, board: "Board", elapsed_ms: int) -> int:
        if self._pressed:
            self._pressed = False
            board.press()
            return 0
        cycle_ms = ticks_diff(ticks_ms(), self._cycle_start_ms)
        if self._cue:
            if board.activity is not None:
                return self._follow_cue(cycle_ms)
            self.show_cue(0)  # the try was broken off
        if self._match and cycle_ms >= _PULSE_MS:
            self._match(0)
        if cycle_ms >= _BEATS * _BEAT_MS:
            self._outcome_blinks, self._cycle_start_ms, cycle_ms = None, ticks_ms(), 0
        blinks = _STATE_BLINKS[board.state] if self._outcome_blinks is None else self._outcome_blinks
        self._light(blinks >> (_BEATS - 1 - cycle_ms // _BEAT_MS) & 1)
        return _BEAT_MS - cycle_ms % _BEAT_MS

    def switch_off(self) -> None:
        self.show_cue(0)
        if self._match:
            self._match(0)

    def _follow_cue(self, shown_ms: int) -> int:
        """A pause is a steady light, a repeat a flicker and a digit one flash. Return when to look again."""
        lit, due_ms = int(self._cue == PAUSE), _PULSE_MS
        if self._cue == REPEAT:
            lit, due_ms = ~(shown_ms // _FLICKER_MS) & 1, _FLICKER_MS - shown_ms % _FLICKER_MS
        elif self._cue == SYMBOL and shown_ms < _FLASH_MS:
            lit, due_ms = 1, _FLASH_MS - shown_ms
        self._light(lit)
        if self._cue_pin:
            self._cue_pin(lit)
        return due_ms

    def _light(self, lit: int) -> None:
        if lit != self._lit:  # a Pico W's LED hangs on its radio, so each write is a bus transfer
            self._lit = lit
            self._led(lit)

    def _on_button(self, pin: Pin) -> None:
        if not pin():  # a spike of noise is over by the time this runs
            self._pressed = True

    def _is_bridged(self) -> bool:
        """One pin must follow the other both ways. A pin that floats or is stuck can then erase nothing."""
        follower = Pin(self._jumper[1], Pin.IN, Pin.PULL_UP)
        leader = Pin(self._jumper[0], Pin.OUT)
        try:
            for level in _JUMPER_LEVELS:
                leader(level)
                sleep_ms(1)
                if follower() != level:
                    return False
            return True
        finally:
            leader.init(Pin.IN)
