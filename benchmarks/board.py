"""Speed and memory of a whole board, on the emulated Pico. Build the rig first, with `make rig`.

Usage: python benchmarks/board.py [--recipes A,B] [--no-kernels]

The wearer and the cohort are simulated: the figures hardly depend on the signal.
"""

import argparse
import logging
import os
import subprocess
import tempfile
from pathlib import Path

import board_figures as figures
from board_figures import DEVICE, PERSON, Pico, Verification

from mindlatch.boards import pair, push, unlock
from mindlatch.cli.output import note, say, say_table
from mindlatch.codes import BlinkCode, BlinkShape
from mindlatch.datasets import Dataset, load_dataset
from mindlatch.flashing import flash
from mindlatch.methods.catalog import BOARD_FEATURES, BOARD_SCORERS
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import train
from mindlatch.simulation import simulate, write_cohort
from mindlatch.store import Store

RIG = Path(os.environ.get("MINDLATCH_TEST_RIG") or Path(__file__).parents[1] / ".rig")
# Time a second comes from the features, and latency from the scorer, so each of either is run once.
RECIPES = dict.fromkeys(
    [f"{feature}+cosine" for feature in BOARD_FEATURES] + [f"psd-ar+{scorer}" for scorer in BOARD_SCORERS]
)
# The UART hands over 24 bytes at a time. At the first phase the closing report needs two more such bursts.
PHASES = (0.37, 0.0, 0.61)
WEARER = simulate(1, seconds=70, headset="mindwave")
STILL_WEARER = simulate(1, seconds=70, headset="mindwave", blinks=False)


def install(recipe: str, cohort: Dataset) -> None:
    note(f"Measuring {recipe}")
    template = enrol(PERSON, WEARER, model=train(cohort, channels=["Fp1"], recipe=recipe))
    with Store() as store:
        store.save_template(template, model=None)
    push(PERSON, device=DEVICE)
    unlock(DEVICE)


def set_code(digits: str | None) -> None:
    shape = BlinkShape(channels=("Fp1",), sign=1, microvolts=120)
    with Store() as store:
        store.save_code(PERSON, BlinkCode.of(digits, shape) if digits else None)
    push(PERSON, device=DEVICE)
    unlock(DEVICE)


def measure(pico: Pico, cohort: Dataset, recipes: list[str]) -> None:
    flash(port=pico.port, board="pico", headset="mindwave", button_pin=figures.BUTTON_PIN)
    pair(DEVICE, port=pico.port)
    install("default", cohort)
    power_up_ms = figures.power_up_ms(pico)
    default = [figures.verification(pico, WEARER, phase=phase) for phase in PHASES]
    idle = figures.awake_ms_per_second(pico, after_s=3, for_s=6)  # once the LED has shown the outcome
    unlock(DEVICE)
    lost = figures.verification(pico, WEARER, chatter=True).lost_samples
    lost += figures.samples_lost_streaming(pico, WEARER)
    heap_bytes = figures.heap_bytes(pico, lambda: figures.verification(pico, WEARER))
    set_code("3615")
    on_screen, with_led = figures.code_entry_ms_per_second(pico, STILL_WEARER)
    set_code(None)

    runs: dict[str, Verification] = {"default": max(default, key=lambda run: run.latency_ms)}
    for recipe in recipes:
        install(recipe, cohort)
        runs[recipe] = figures.verification(pico, WEARER, phase=PHASES[0])
    slowest = max(runs, key=lambda recipe: runs[recipe].awake_ms_per_second)
    lost += sum(run.lost_samples for run in (*default, *runs.values()))

    install("default", cohort)
    uf2 = pico.image.with_suffix(".uf2")
    subprocess.run([Path(__file__).parents[1] / "hw/firmware/build.sh", RIG, uf2], check=True)
    pico.install(uf2)
    frozen_heap_bytes = figures.heap_bytes(pico, lambda: figures.verification(pico, WEARER))

    rows = (
        ("Awake a second while verifying, default", max(run.awake_ms_per_second for run in default), "ms"),
        (f"The same, slowest recipe ({slowest})", runs[slowest].awake_ms_per_second, "ms"),
        ("Awake a second in a code's rounds, cues to the host", on_screen, "ms"),
        ("The same, with the LED", with_led, "ms"),
        ("Awake a second with nothing to do", idle, "ms"),
        ("Last sample to verdict, default", runs["default"].latency_ms, "ms"),
        ("Heap in use while verifying, default", heap_bytes / 1000, "KB"),
        ("The same, with the runtime frozen in", frozen_heap_bytes / 1000, "KB"),
        ("Samples lost", lost, ""),
        ("Power-up to first answer", power_up_ms, "ms"),
        ("Request to listening, first after power-up", default[0].set_up_ms, "ms"),
        ("Request to listening, later", default[-1].set_up_ms, "ms"),
    )
    say_table(
        ("Emulated Pico, 125 MHz, MindWave", "Measured"),
        [(name, f"{value:.1f} {unit}" if unit else value) for name, value, unit in rows],
    )
    say()
    say_table(
        ("Recipe", "Awake ms a second", "Last sample to verdict, ms"),
        [(name, f"{run.awake_ms_per_second:.1f}", f"{run.latency_ms:.1f}") for name, run in runs.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure a whole board on the emulated Pico.")
    parser.add_argument("--recipes", default=",".join(RECIPES), help="recipes to run beside the default")
    parser.add_argument("--no-kernels", action="store_true", help="skip the stages and their baselines")
    options = parser.parse_args()
    if not (RIG / "firmware.bin").exists():
        parser.error(f"there is no emulator in {RIG}; run `make rig`")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.update(MINDLATCH_HOME=str(folder / "home"), MINDLATCH_BOARD_TIMEOUT="120")
        cohort = load_dataset(write_cohort(folder / "cohort"))
        with Pico(RIG, folder / "flash.bin", speed=10) as pico:
            measure(pico, cohort, list(filter(None, options.recipes.split(","))))
    if not options.no_kernels:
        import kernels

        say()
        kernels.main()


if __name__ == "__main__":
    main()
