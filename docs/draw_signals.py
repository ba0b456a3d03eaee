"""Draw the tutorial's good and bad signals, from simulated EEG: `python docs/draw_signals.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mindlatch.simulation import simulate

RATE_HZ = 512
TIMES = np.arange(4 * RATE_HZ) / RATE_HZ


def bump(at_s: float, width_s: float) -> np.ndarray:
    return np.exp(-(((TIMES - at_s) / width_s) ** 2))


def main() -> None:
    resting = simulate(1, seconds=4, blinks=False).microvolts[0]
    noise = np.random.default_rng(0).standard_normal(len(TIMES))
    blinks = sum(170 * bump(at_s, 0.07) - 90 * bump(at_s + 0.2, 0.12) for at_s in (1, 2.7))
    panels = {
        "Good: small, steady waves": resting,
        "Good: two blinks stand out": resting + blinks,
        "Bad: mains hum, from poor contact": resting + 150 * np.sin(2 * np.pi * 50 * TIMES),
        "Bad: muscle artefact, from a clenched jaw": resting + 90 * noise * bump(2, 0.9),
        "Bad: a loose electrode swings off the scale": np.clip(
            resting + 25 * (noise.cumsum() + 20), -270, 270
        ),
        "Bad: flat, with no signal": 0 * resting,
    }
    figure = Figure(figsize=(9, 5), layout="constrained")
    grid = figure.subplots(3, 2, sharex=True, sharey=True)
    for axes, (title, microvolts) in zip(grid.flat, panels.items(), strict=True):
        axes.plot(
            TIMES, microvolts, linewidth=0.7, color="#1f5fa8" if title.startswith("Good") else "#b3261e"
        )
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlim=(0, 4), ylim=(-300, 300), xticks=range(5))
    figure.supxlabel("Seconds (simulated EEG)", fontsize=10)
    figure.supylabel("Microvolts", fontsize=10)
    figure.savefig(Path(__file__).parent / "images" / "signals.png", dpi=100)


if __name__ == "__main__":
    main()
