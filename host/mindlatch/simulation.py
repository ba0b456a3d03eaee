"""Simulated EEG, for the demo and for tests. It shows that the software works, and nothing about accuracy."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mindlatch._files import write_output
from mindlatch.recordings import Recording, write_recording
from mindlatch_export.graph import Array

_TRAITS = 20
_BLINKS_PER_SECOND = 0.1
_BLINK_SECONDS = 0.12


def _density(frequencies: Array, traits: Array) -> Array:
    """A falling, rippled background with two peaks, in uV^2/Hz. `traits` are standard normal."""
    level, slope, alpha_hz, alpha_height, alpha_width, beta_hz, beta_height, floor = traits[:8]

    def peak(centre_hz: float, width_hz: float, height: float) -> Array:
        return np.asarray(height * np.exp(-0.5 * ((frequencies - centre_hz) / width_hz) ** 2))

    background = 2 * np.exp(0.4 * level) * (np.maximum(frequencies, 1) / 10) ** -(1.3 + 0.2 * slope)
    alpha = peak(10 + 0.9 * alpha_hz, 0.7 * np.exp(0.25 * alpha_width), 20 * np.exp(0.6 * alpha_height))
    beta = peak(20 + 3 * beta_hz, 2.0, 2 * np.exp(0.6 * beta_height))
    ripple = 0.25 * traits[8:] @ np.cos(np.outer(np.arange(1, len(traits) - 7), np.pi * frequencies / 44))
    return np.asarray((background + alpha + beta + 0.1 * np.exp(0.6 * floor)) * np.exp(ripple))


def simulate(
    person: int,
    *,
    session: int = 0,
    seconds: float = 60,
    rate_hz: float = 512,
    channels: Sequence[str] = ("Fp1",),
    headset: str | None = None,
    blinks: bool = True,
) -> Recording:
    """A made-up person's EEG. `person` seeds their traits; `session` the noise and a drift of the traits.

    With `blinks`, they blink now and then.
    """
    own, today = np.random.default_rng([person]), np.random.default_rng([person, session, 1])
    samples = round(seconds * rate_hz)
    frequencies = np.fft.rfftfreq(samples, 1 / rate_hz).astype(np.float64)
    signals = []
    for _ in channels:
        density = _density(frequencies, own.standard_normal(_TRAITS) + 0.15 * today.standard_normal(_TRAITS))
        spectrum = np.fft.rfft(today.standard_normal(samples)) * np.sqrt(density * rate_hz / 2)
        signals.append(np.fft.irfft(spectrum, samples))
    microvolts = np.array(signals)
    microvolts[1:] += own.uniform(0.2, 0.8) * microvolts[0]  # nearby electrodes share some signal

    times = np.arange(samples) / rate_hz
    for moment in today.uniform(0, seconds, today.poisson(_BLINKS_PER_SECOND * seconds if blinks else 0)):
        near = slice(max(0, int((moment - 1) * rate_hz)), int((moment + 1) * rate_hz))
        microvolts[:, near] += 150 * np.exp(-(((times[near] - moment) / _BLINK_SECONDS) ** 2))
    return Recording(
        microvolts=microvolts,
        rate_hz=rate_hz,
        channels=tuple(channels),
        headset=headset,
        source=f"simulated person {person}",
    )


def write_cohort(
    folder: Path,
    *,
    people: Sequence[int] = range(100, 120),
    sessions: int = 2,
    seconds: float = 60,
    rate_hz: float = 512,
    channels: Sequence[str] = ("Fp1",),
) -> Path:
    """Write simulated `people` as a dataset that `train` and `evaluate` take, and return its folder."""
    folder.mkdir(parents=True, exist_ok=True)
    manifest = ["path,person,session"]
    for person in people:
        for session in range(sessions):
            name = f"simulated-{person}-{session}.edf"
            recording = simulate(person, session=session, seconds=seconds, rate_hz=rate_hz, channels=channels)
            write_recording(recording, folder / name)
            manifest.append(f"{name},{person},{session}")
    write_output(folder / "manifest.csv", "\n".join([*manifest, ""]).encode())
    return folder
