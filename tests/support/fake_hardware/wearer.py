"""Someone who watches the scene's `cue_pin`, and blinks its `digits` into a Muse's notifications."""

from support.fake_hardware import world

_MUSE_CHANNELS = 4
_lit_ms = _round = _flashes = 0
_blink = None


def see(lit):
    """A long light is the pause before a round, and each short one is a digit."""
    global _lit_ms, _round, _flashes, _blink
    if lit:
        _lit_ms = world.now_ms
    elif world.now_ms - _lit_ms > 800:
        _round, _flashes = _round + 1, 0
    elif 0 < _round <= len(world.scene["digits"]):
        _flashes += 1
        if _flashes == int(world.scene["digits"][_round - 1]):
            _blink = open(world.scene["blink"], "rb")  # noqa: SIM115


def add_blink(slot):
    """Swap the samples in a slot of the headset's script for the blink's next, and keep their number."""
    global _blink
    if _blink and _blink.tell() // len(slot) % _MUSE_CHANNELS == slot[0]:
        if blinking := _blink.read(len(slot)):
            slot[4:] = blinking[4:]
        else:
            _blink.close()
            _blink = None
