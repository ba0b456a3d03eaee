"""Graphs fitted on simulated people, signals for them, and ways to alter a table file."""

import struct
import zlib
from array import array
from functools import cache

import numpy as np

from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.montages import named_montage
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.model import Source
from mindlatch.recognition.training import train_alone
from mindlatch.simulation import simulate
from mindlatch_export.graph import Graph
from mindlatch_export.tables.lowering import PLAIN_MICROVOLTS_PER_COUNT

SITES = ("TP9", "AF7", "AF8", "TP10")
ALONE = "alone"  # the default recipe, enrolled with no cohort

# Between them, these have every stage.
RECIPES = (
    "default",
    ALONE,
    "psd-ar+cosine",
    "wavelet-dct+itr",
    "wavelet-var+lda",
    "wavelet-diff+gmm",
    "reflection+mmse",
    "psd-bands+gmm",
)


@cache
def _fitted(name, channels):
    recipe = load_recipe("default" if name == ALONE else name)
    extractor = recipe.extractor(named_montage(channels, ("Fp1", *SITES)))
    sessions = []
    for person in range(8):
        recording = simulate(person, seconds=40, rate_hz=128, channels=extractor.montage.inputs)
        windows = extract_recording(extractor, recording)
        sessions.append(Session(person=str(person), name="1", extractor=extractor, recordings=(windows,)))
    if name == ALONE:
        own = [sessions[0], sessions[7]]  # the second is unlike the first, so their radii differ
        return extractor, train_alone(own, Source(rate_hz=128)).scorer.enrol(own)
    return extractor, recipe.scorer.fit(sessions[1:]).enrol(sessions[:1])


def graph_of(recipe="default", channels=("Fp1",), rate_hz=128):
    """The graph of simulated person 0."""
    extractor, steps = _fitted(recipe, tuple(channels))
    thresholds = {10: 0.5, 30: 0.75, 60: 0.25}
    return Graph(extractor=extractor, rate_hz=rate_hz, steps=steps, thresholds=thresholds, calibrated=True)


def signal_for(graph, person=0, seconds=10):
    """Another session, in microvolts that are whole counts."""
    channels = graph.extractor.montage.inputs
    recording = simulate(person, session=1, seconds=seconds, rate_hz=graph.rate_hz, channels=channels)
    return np.rint(recording.microvolts / PLAIN_MICROVOLTS_PER_COUNT) * PLAIN_MICROVOLTS_PER_COUNT


def interleaved(microvolts, microvolts_per_count=PLAIN_MICROVOLTS_PER_COUNT):
    return array("i", np.rint(microvolts.T / microvolts_per_count).astype(np.int32).tobytes())


def with_words(data, changes):
    """The table file with other 16-bit words at some offsets, under a checksum that is right."""
    body = bytearray(data[:-4])
    for offset, word in changes.items():
        struct.pack_into("<H", body, 2 * offset, word & 0xFFFF)
    return bytes(body) + struct.pack("<I", zlib.crc32(body))
