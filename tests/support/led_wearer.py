"""Someone at the emulated Pico who sees nothing but its LED, and answers with real blinks."""

import time

from mindlatch.codes import Cue, CueKind
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from support.real_blinks import SplicedWearer

_RATE_HZ = 512
_SECOND_BYTES = 4132
_LONGEST_TRY_S = 130
_BOARDS_FLASH_S = 0.2


class LedWearer(SplicedWearer):
    """Wears the board's headset from now on. `stream` is what that sends, with the blinks made so far."""

    def __init__(self, pico, take, digits, *, signal, seed=0):
        super().__init__(take, digits, signal=signal, seed=seed)
        self._pico, self._microvolts = pico, self.take(_LONGEST_TRY_S * _RATE_HZ).microvolts[0]
        self.stream = self._encoded()
        self.round, self._flashes = 0, 6
        self._first_byte = pico.counters().headset_bytes
        pico.wear(self.stream)

    def _encoded(self):
        return encode_thinkgear(to_counts(self._microvolts, "mindwave"))

    def _add(self, wave, delay_s):
        """The flash is over by now, so a blink comes no sooner than that."""
        sent = self._pico.counters().headset_bytes - self._first_byte
        start = int((sent / _SECOND_BYTES + max(0.02, delay_s - _BOARDS_FLASH_S)) * _RATE_HZ)
        self._microvolts[start : start + wave.shape[1]] += wave[0]
        self.stream = self._encoded()
        self._pico.splice(sent, self.stream[sent : sent + 3 * _SECOND_BYTES])

    def _saw_light(self, seconds):
        """A long light is the pause before a round, and a flicker the pause before a repeat."""
        if seconds > 0.8:
            self.round, self._flashes = self.round + 1, 0
        elif self.round and seconds < 0.13:
            self._flashes = 0
        elif self._flashes < 6:
            self._flashes += 1
            rounds = len(self.digits)
            self.show_cue(
                Cue(kind=CueKind.SYMBOL, round=self.round, rounds=rounds, symbol=str(self._flashes))
            )

    def watch(self, pin, *, until=lambda: False):
        """Answer the light on `pin` until the headset is left alone, or `until()`. Return the events."""
        pico, events, lit_at = self._pico, [], None  # a light that is already on is no cue
        pico.hold_at_fall(pin)
        while not until():
            now = pico.counters()
            fresh = pico.events()
            events += fresh
            for event in fresh:
                if event[::3] == ("high", pin):
                    lit_at = event.nanos
                elif event[::3] == ("low", pin) and lit_at and self.round <= len(self.digits):
                    self._saw_light((event.nanos - lit_at) / 1e9)
            heard_at = next((event.nanos for event in reversed(events) if event.kind == "headset"), now.nanos)
            if now.nanos - heard_at > 2e9:
                break
            pico.hold_at_fall(pin) if now.held else time.sleep(0.02)
        pico.hold_at_fall(None)
        return events
