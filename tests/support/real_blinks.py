"""Real blinks, cut from their recordings and spliced into the same person's still signal at the cues.

The detector has no say in what is cut: every cue of a MindWave file and every trial of a Muse file is taken.
"""

import csv
import random
from dataclasses import dataclass, replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.signal.windows import tukey

from mindlatch.codes import SimulatedWearer
from mindlatch.codes._learning import learn_shape
from mindlatch.codes._wearing import Wearing
from mindlatch.recordings import Recording, read_recording

ADDED_REACTION_S = 0.4
_CUT_S = 1.5
_FADE_S = 0.06
_MUSE_LEAD_S = 0.25
_MUSE_PEAK_S = (0.27, 0.60)  # its trials have no cue, so they take the MindWave's range of delays


@dataclass(frozen=True)
class Take:
    """One file. A blink is its wave, and the seconds from a cue to the start of that."""

    person: str
    name: str
    still: Recording
    blinks: list

    def half(self, which):
        return replace(self, blinks=self.blinks[which::2])


def _wave(microvolts, level, rate_hz):
    return (microvolts - level) * tukey(microvolts.shape[1], 2 * _FADE_S * rate_hz / microvolts.shape[1])


def _joined(pieces, recording):
    """The pieces at one level, each faded into the next."""
    fade = round(_FADE_S * recording.rate_hz)
    level = np.median(recording.microvolts, axis=1, keepdims=True)
    first, *rest = [
        piece - piece.mean(axis=1, keepdims=True) for piece in pieces if piece.shape[1] > 4 * fade
    ]
    ramp = np.linspace(0, 1, fade)
    for piece in rest:
        seam = first[:, -fade:] * (1 - ramp) + piece[:, :fade] * ramp
        first = np.hstack([first[:, :-fade], seam, piece[:, fade:]])
    return replace(recording, microvolts=first + level)


def _mindwave(recording, onsets):
    signal, length = recording.microvolts, round(_CUT_S * recording.rate_hz)
    level = np.median(signal, axis=1, keepdims=True)
    cuts = [signal[:, at : at + length] for at in onsets if at + length <= recording.samples]
    still = [signal[:, at + length : following] for at, following in pairwise(onsets)]
    return _joined(still, recording), [(_wave(cut, level, recording.rate_hz), 0.0) for cut in cuts]


def _muse(recording, onsets):
    """The eyes close at the lowest point behind the ears. Still signal is what is far enough from it."""
    rate, draw = recording.rate_hz, random.Random(0)
    smooth = butter(4, 8, fs=rate, output="sos")
    blinks, still = [], []
    for trial in np.split(recording.microvolts, onsets[1:], axis=1):
        behind_ears = sosfiltfilt(smooth, trial[[0, 3]].mean(axis=0), padtype="even", padlen=100)
        closed = int(behind_ears.argmin())
        start = max(0, closed - round(_MUSE_LEAD_S * rate))
        cut = trial[:, start : start + round(_CUT_S * rate)]
        delay_s = draw.uniform(*_MUSE_PEAK_S) - (closed - start) / rate
        blinks.append((_wave(cut, np.median(trial, axis=1, keepdims=True), rate), delay_s))
        still += [trial[:, :start], trial[:, closed + round(0.8 * rate) :]]
    return _joined(still, recording), blinks


def load_takes(data, headset):
    """Each file of single blinks on a "mindwave" or a "muse"."""
    folder, takes = data / f"blink_{headset}", []
    for row in csv.DictReader((folder / "manifest.csv").read_text().splitlines()):
        if row["task"] != "burst":
            recording = replace(read_recording(folder / row["path"]), headset=headset)
            events = csv.DictReader(
                (folder / row["path"].replace("eeg.edf", "events.csv")).read_text().split()
            )
            onsets = [round(float(event["onset"]) * recording.rate_hz) for event in events]
            cut = _mindwave if headset == "mindwave" else _muse
            takes.append(Take(row["person"], f"{row['session']} {row['task']}", *cut(recording, onsets)))
    # Long blinks leave no still signal between them.
    still = {take.person: take.still for take in takes if "long" not in take.name}
    return [replace(take, still=still[take.person]) if "long" in take.name else take for take in takes]


class SplicedWearer(SimulatedWearer):
    """Answers with the blinks of `take`, up to 0.4 s later than they were made. `signal` replaces its EEG."""

    def __init__(self, take, digits="", *, signal=None, strays_per_minute=0, seed=0):
        super().__init__(signal or take.still, digits, seed=seed)
        self._real, self._strays_per_s = take.blinks, strays_per_minute / 60
        self._now = int(self._random.integers(self._signal.samples))

    def _answer(self):
        wave, delay_s = self._real[self._random.integers(len(self._real))]
        self._add(wave, delay_s + self._random.uniform(0, ADDED_REACTION_S))

    def take(self, frames):
        seconds = frames / self._signal.rate_hz
        for delay_s in self._random.uniform(0, seconds, self._random.poisson(self._strays_per_s * seconds)):
            self._add(self._real[self._random.integers(len(self._real))][0], delay_s)
        return super().take(frames)


def learnt_shape(take, seed=0):
    wearer = SplicedWearer(take, seed=seed)
    with patch("secrets.randbelow", random.Random(seed).randrange):
        return learn_shape(Wearing(wearer), wearer.show_cue)
