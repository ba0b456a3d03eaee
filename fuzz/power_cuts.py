"""Cut the emulated Pico's power at random, tearing a flash write or at any moment, and check what boots.

Usage: python fuzz/power_cuts.py [CUTS] [SEED]    (needs `make rig`)
"""

import math
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from scratch import set_up_store

from mindlatch import boards
from mindlatch.boards.connection import open_connection
from mindlatch.errors import DeviceError, InputError
from mindlatch.flashing import flash
from mindlatch.recognition.template import Template
from mindlatch.store import Store
from mindlatch_protocol import messages
from support.boards import thinkgear, verify, wearing
from support.rig import Pico, rig_with


@dataclass(frozen=True)
class State:
    """What a board holds. `tables` has the hash of each template."""

    paired: bool
    failures: int = 0
    tables: tuple[bytes, ...] = ()


def state_of(pico: Pico) -> State:
    """Ask without erasing anything that is pending, which an ordinary connection would."""
    with Store() as store, open_connection(pico.port) as connection:
        hello_reply = connection.handshake()
        if not hello_reply.pairing_state:
            return State(paired=False)
        assert connection.try_key(hello_reply, store.device("door").key), "the key is lost or damaged"
        connection.send(messages.STATUS)
        *entries, (_, pairing_state) = connection.replies(messages.BOARD_STATE)
    assert not pairing_state[0], "the count is damaged"
    assert not any(entry[3] for _, entry in entries), "a template is damaged"
    return State(True, pairing_state[1], tuple(sorted(entry[1] for _, entry in entries)))


def choose_job(
    pico: Pico, state: State, templates: dict[str, Template], generator: random.Random
) -> tuple[str, Callable[[], object]]:
    if not state.paired:
        return "pair", lambda: boards.pair("door", port=pico.port)
    jobs = ["push", "verify", "verify", "verify", "delete", "unpair", "upgrade"] if state.tables else ["push"]
    job = "unlock" if state.failures > 2 else generator.choice(jobs)
    with Store() as store:
        if job == "push":
            store.save_template(replace(generator.choice(list(templates.values())), person="ada"))
        elif job == "delete":
            store.delete_person("ada")
    pin = generator.choice([20, 21, 22])
    return job, {
        "push": lambda: boards.push("ada", device="door"),
        "verify": verify,
        "delete": boards.erase_pending,
        "unlock": lambda: boards.unlock("door"),
        "unpair": lambda: boards.unpair("door"),
        "upgrade": lambda: flash(port=pico.port, board="pico", headset="mindwave", match_pin=pin),
    }[job]


class Extent(NamedTuple):
    writes: int
    seconds: float


def measure(pico: Pico, job: Callable[[], object]) -> Extent:
    writes, started = pico.counters().flash_writes, time.monotonic()
    job()
    return Extent(pico.counters().flash_writes - writes, time.monotonic() - started)


def interrupt(pico: Pico, job: Callable[[], object], extent: Extent, generator: random.Random) -> str | None:
    """Return how the power was cut, or None if the job ended first."""
    torn = generator.random() < 0.7
    cut_at = math.inf if torn else time.monotonic() + generator.uniform(0, extent.seconds)
    if torn:
        pico.cut_power_at_write(generator.randint(1, max(1, extent.writes)))

    def watch(*_: object) -> None:
        if time.monotonic() > cut_at:
            pico.cut_power()
        if not pico.powered:
            signal.setitimer(signal.ITIMER_REAL, 0.5)  # the job's clean-up may wait for the board too
            raise DeviceError("unplugged")  # a real port would vanish, but a pseudo-terminal stays
        signal.setitimer(signal.ITIMER_REAL, 0.05)

    signal.signal(signal.SIGALRM, watch)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with suppress(DeviceError):
        try:
            job()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    return None if pico.powered else "a torn write" if torn else "a random moment"


def main(cuts: int = 50, seed: int = 1) -> None:
    generator, tally = random.Random(seed), Counter[str]()
    extents: dict[str, Extent] = {}
    with tempfile.TemporaryDirectory() as scratch:
        templates = set_up_store(Path(scratch))
        with Pico(rig_with("firmware.bin"), Path(scratch, "flash.bin"), speed=10) as pico:
            pico.wear(thinkgear(wearing("ada")))
            flash(port=pico.port, board="pico", headset="mindwave")
            old = state_of(pico)
            while tally.total() < cuts:
                name, job = choose_job(pico, old, templates, generator)
                if name not in extents:
                    extents[name], old = measure(pico, job), state_of(pico)
                    continue
                how = interrupt(pico, job, extents[name], generator)
                pico.power_on()
                booted = state_of(pico)
                if name == "verify":
                    assert booted in {replace(old, failures=n) for n in (0, old.failures, old.failures + 1)}
                age = "old" if booted == old else "new"
                if name != "verify" and (booted != old or name == "delete" or not old.tables):
                    with suppress(InputError):  # it may have got so far that there is nothing left to do
                        job()
                    new = state_of(pico)
                    assert booted in (old, new), (name, old, booted, new)
                    booted = new
                old = booted
                if how:
                    tally[name] += 1
                    print(f"{tally.total():3} {name}, {how}: {age} state", flush=True)
    print(f"{cuts} cuts, each followed by the old state or the new: {dict(tally)}")


if __name__ == "__main__":
    os.environ["MINDLATCH_BOARD_TIMEOUT"] = "120"  # the emulator is slow on a busy machine
    main(*map(int, sys.argv[1:]))
