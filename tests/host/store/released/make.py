"""Write a store and a board's flash in today's formats, from simulated EEG: `python make.py FOLDER`.

Run it once for each new format version. It writes only the files that the folder lacks, since what a
release wrote is never made again.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import mindlatch
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import to_counts
from mindlatch.simulation import simulate, write_cohort

# Between them, each scorer that runs on a board and each kind of stage.
RECIPES = [
    "default",
    "psd-ar+lda",
    "wavelet-dct+cosine",
    "wavelet-var+itr",
    "reflection+mmse",
    "psd-bands+gmm",
    "shrinkage+entropy+rms+knn",
    "wavelet-diff+svm",
]
# The rest of what runs on the host alone.
HOST_RECIPES = ["mspca+wavelet-stats+knn", "hybrid+rms+mlp", "hht+fusion"]
CHANNELS = ["TP9", "TP10"]


def write_scores(store, probe, path):
    scores = {person: mindlatch.verify(store.template(person), probe).score for person in store.people()}
    path.write_text(json.dumps(scores, indent=1) + "\n")


def one_channel(folder, scratch):
    cohort = write_cohort(scratch / "cohort", people=range(100, 106), seconds=21)
    wearing = simulate(1, seconds=21)
    counts = to_counts(wearing.microvolts[0, : 13 * 512], "mindwave").astype("<i2")
    probe = mindlatch.as_recording(counts.astype(np.float64), units="counts", headset="mindwave")
    (folder / "probe.i16").write_bytes(counts.tobytes())
    with mindlatch.Store() as store, SimulatedBoard(folder / "flash") as board:
        for recipe in RECIPES:
            store.save_model(recipe, mindlatch.train(cohort, channels=["Fp1"], recipe=recipe))
            mindlatch.enrol_in_store(store, recipe, wearing, model=recipe)
        mindlatch.enrol_in_store(store, "no model", wearing)
        mindlatch.pair("door", port=board.port)
        mindlatch.push("default", device="door")
        write_scores(store, probe, folder / "scores.json")
    mindlatch.backup_store(folder / "store.sqlite3")


def two_channels(folder, scratch):
    signal = {"seconds": 14, "rate_hz": 128, "channels": CHANNELS}
    cohort = write_cohort(scratch / "cohort", people=range(100, 105), sessions=1, **signal)
    microvolts = simulate(1, session=2, **signal).microvolts.astype("<f4")
    probe = mindlatch.as_recording(microvolts, rate_hz=128, units="uV", channels=CHANNELS)
    (folder / "probe-2ch.f32").write_bytes(microvolts.tobytes())
    with mindlatch.Store() as store:
        for recipe in ("default", *HOST_RECIPES):
            channels = CHANNELS if recipe == "default" else CHANNELS[:1]
            store.save_model(recipe, mindlatch.train(cohort, channels=channels, recipe=recipe))
            mindlatch.enrol_in_store(store, recipe, simulate(1, **signal), model=recipe)
        for session in range(2):
            mindlatch.enrol_in_store(store, "no model", simulate(1, session=session, **signal))
        write_scores(store, probe, folder / "scores-2ch.json")
    mindlatch.backup_store(folder / "store-2ch.sqlite3")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for name, write in (("store.sqlite3", one_channel), ("store-2ch.sqlite3", two_channels)):
        if not (folder / name).exists():
            with tempfile.TemporaryDirectory() as scratch:
                os.environ["MINDLATCH_HOME"] = scratch
                write(folder, Path(scratch))
