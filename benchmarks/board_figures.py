"""How each of the whole-board figures is taken. All times are the emulator's, not this computer's."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from mpremote.transport_serial import SerialTransport

from mindlatch.boards import greet, open_repl, stream_from_device, verify_on_device
from mindlatch.codes import Cue
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recognition.verification import verify
from mindlatch.recordings import Recording
from mindlatch.store import Store
from mindlatch_protocol import frames
from mindlatch_protocol.headsets.catalog import HEADSETS

sys.path.append(str(Path(__file__).parents[1] / "hw" / "rig"))

from pico import CYCLES_PER_MS, MINDWAVE_BYTES_PER_SECOND, Counters, Pico

PERSON, DEVICE = "ada", "bench"
PROBE_SECONDS = 10
BUTTON_PIN = 17
_RATE_HZ = 512
_MICROVOLTS_PER_COUNT = HEADSETS["mindwave"].microvolts_per_count
_REPORT_BYTES = 36
_SAMPLE_BYTES = 8
_HELLO = frames.encode_frame(frames.HELLO, b"nonce" + bytes(11))

_HEAP_WATCH = """
import gc, machine
heap_peak = 0
def watch_heap(_):
    global heap_peak
    gc.collect()
    heap_peak = max(heap_peak, gc.mem_alloc())
timer = machine.Timer(period=370, callback=watch_heap)
"""


@dataclass(frozen=True)
class Verification:
    awake_ms_per_second: float  # from the first byte of the headset to the verdict
    set_up_ms: float  # from the request to that byte
    latency_ms: float
    lost_samples: int


def verification(pico: Pico, wearer: Recording, *, phase: float = 0, chatter: bool = False) -> Verification:
    """`phase` is how far into its second the headset starts. `chatter` sends hellos throughout."""
    counts = to_counts(wearer.microvolts, "mindwave")
    skipped = int(phase * MINDWAVE_BYTES_PER_SECOND)
    pico.wear(encode_thinkgear(counts)[skipped:])
    pico.events()
    overflowed = pico.counters().lost_bytes

    def progress(step: str, done: float, total: float) -> None:
        if chatter:
            pico.type(_HELLO * 5)

    verdict = verify_on_device(PERSON, device=DEVICE, seconds=PROBE_SECONDS, progress=progress)
    # A probe begins after the first contact report. One sample lost, and the score would differ.
    with Store() as store:
        probe = replace(wearer, microvolts=counts * _MICROVOLTS_PER_COUNT).cut(_RATE_HZ, wearer.samples)
        expected = verify(store.template(PERSON), probe, seconds=PROBE_SECONDS, engine="fixed")
    if verdict.score is None or verdict.score != expected.score:
        raise RuntimeError(f"the board answered {verdict}, and this computer {expected}")
    events = pico.events()
    bursts = [event for event in events if event.kind == "headset"]
    request = [event for event in events if event.kind == "from host" and event.nanos < bursts[0].nanos][-1]
    last_sample = (1 + PROBE_SECONDS) * MINDWAVE_BYTES_PER_SECOND - _REPORT_BYTES - skipped
    last_burst = next(burst for burst in bursts if burst.value >= last_sample)
    # The verdict is the last frame that fills two USB packets and spills into a third.
    sent = [event for event in events if event.kind == "to host"]
    reply = [sent[at] for at in range(2, len(sent)) if sent[at - 2].value == sent[at - 1].value == 64][-1]
    awake_ms = (reply.awake_cycles - bursts[0].awake_cycles) / CYCLES_PER_MS
    return Verification(
        awake_ms_per_second=awake_ms / ((reply.nanos - bursts[0].nanos) / 1e9),
        set_up_ms=(bursts[0].nanos - request.nanos) / 1e6,
        latency_ms=(reply.nanos - last_burst.nanos) / 1e6,
        lost_samples=-(-(pico.counters().lost_bytes - overflowed) // _SAMPLE_BYTES),
    )


def samples_lost_streaming(pico: Pico, wearer: Recording, seconds: int = 10) -> int:
    """Have the board send its samples to the host, and count those that do not arrive in their place."""
    sent = to_counts(wearer.microvolts[0], "mindwave")
    pico.wear(encode_thinkgear(sent))
    received = np.empty(0)
    with stream_from_device(DEVICE) as source:
        for block in source:
            received = np.append(received, block.microvolts[0])
            if len(received) >= seconds * wearer.rate_hz:
                break
    counts = to_counts(np.nan_to_num(received, nan=1e6), "mindwave")
    return min(int(np.sum(counts != sent[start : start + len(counts)])) for start in range(_RATE_HZ + 1))


def _awake_ms_per_second(before: Counters, after: Counters) -> float:
    return (after.awake_cycles - before.awake_cycles) / CYCLES_PER_MS / ((after.nanos - before.nanos) / 1e9)


def awake_ms_per_second(pico: Pico, *, after_s: float, for_s: float) -> float:
    pico.sleep(after_s)
    before = pico.counters()
    pico.sleep(for_s)
    return _awake_ms_per_second(before, pico.counters())


def code_entry_ms_per_second(pico: Pico, wearer: Recording) -> tuple[float, float]:
    """Through the rounds of a code, with cues sent to the host and with the LED.

    The wearer answers no cue, so rounds are repeated. That is the LED's worst case, since it then flickers.
    """
    pico.wear(encode_thinkgear(to_counts(wearer.microvolts, "mindwave")))
    at_symbols = []

    def show_cue(cue: Cue) -> None:
        if cue.symbol:
            at_symbols.append(pico.counters())

    verify_on_device(PERSON, device=DEVICE, show_cue=show_cue)
    pico.drive(BUTTON_PIN, False)
    pico.sleep(0.1)
    pico.drive(BUTTON_PIN, None)
    with_led = awake_ms_per_second(pico, after_s=PROBE_SECONDS + 3, for_s=30)
    pico.power_on()  # ends the try
    return _awake_ms_per_second(at_symbols[0], at_symbols[-1]), with_led


def power_up_ms(pico: Pico) -> float:
    """From power to the first answer to a hello."""
    pico.power_on(wait=False)
    pico.type(_HELLO)
    greet(pico.port)
    return next(event.nanos for event in pico.events() if event.kind == "to host") / 1e6


def heap_bytes(pico: Pico, work: Callable[[], object]) -> int:
    """Run the board's own main.py beside a timer that collects garbage and notes what is left."""
    open_repl(pico.port)
    repl = SerialTransport(pico.port, timeout=120)
    try:
        repl.enter_raw_repl()
        repl.exec_raw_no_follow(f"{_HEAP_WATCH}execfile('main.py')")
        repl.serial.close()
        work()
        open_repl(pico.port)
        repl.serial.open()
        repl.enter_raw_repl(soft_reset=False)
        return int(repl.eval("timer.deinit() or heap_peak"))
    finally:
        repl.serial.close()
        pico.power_on()
