"""Write what today's format adds to a store and a board's flash, from simulated EEG: `python make.py`.

Each new format gets a function here, and is written once. What a release wrote is never made again.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

import mindlatch
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import to_counts
from mindlatch.simulation import simulate, write_cohort
from mindlatch.store.database import FORMAT_VERSION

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


def with_a_code(folder, scratch):
    def sitting(person, session=0):
        return simulate(person, session=session, seconds=14, headset="mindwave", blinks=False)

    probe = sitting(1, session=2)
    (folder / "probe.i16").write_bytes(to_counts(probe.microvolts[0], "mindwave").astype("<i2").tobytes())
    with mindlatch.Store() as store, SimulatedBoard(folder / "flash") as board:
        for person, session in ((1, 0), (1, 1), (2, 0)):
            mindlatch.enrol_in_store(store, f"person {person}", sitting(person, session))
        for guest in range(100, 104):
            mindlatch.add_guest("person 2", sitting(guest))
        mindlatch.calibrate_with_guests("person 2")
        mindlatch.pair("door", port=board.port)
        store.save_headset_link("person 1", mindlatch.HeadsetLink(device="door"))
        mindlatch.push("person 1", device="door")
        wearer = mindlatch.SimulatedWearer(probe, "3615")
        mindlatch.set_code("person 1", "3615", wearer, show_cue=wearer.show_cue)
        wearer.digits = "3614"  # one failure, here and on the board
        mindlatch.verify("person 1", wearer, show_cue=wearer.show_cue)
        board.wear(wearer)
        mindlatch.verify_on_device("person 1", device="door", show_cue=wearer.show_cue)
    mindlatch.backup_store(folder / "store.sqlite3")


WRITERS = {1: (one_channel, two_channels), 2: (with_a_code,)}

if __name__ == "__main__":
    folder = Path(__file__).parent / str(FORMAT_VERSION)
    folder.mkdir()
    for write in WRITERS[FORMAT_VERSION]:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["MINDLATCH_HOME"] = scratch
            write(folder, Path(scratch))
