"""An emulated Pico named `door`, on which `ada` is enrolled from real EEG."""

import shutil
from dataclasses import replace

import pytest

from mindlatch.cli import run
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recordings import read_recording
from mindlatch.store import Store
from support.rig import Pico

ADA = "mindwave/sub-1/ses-20170407/eeg/sub-1_ses-20170407_task-restclosed_run-1_eeg.edf"
PERSON_3 = "mindwave/sub-3/ses-b/eeg/sub-3_ses-b_task-mood_run-1_eeg.edf"
PERSON_4 = "mindwave/sub-4/ses-a/eeg/sub-4_ses-a_task-mood_run-1_eeg.edf"
NOT_WORN = "files/thinkgear_not_worn.bin"
FLASH = ("flash", "--board", "pico", "--headset", "mindwave", "--port")
SPEED = 5
PATIENCE_SECONDS = "60"  # the emulator is slow on a busy machine


def thinkgear(path):
    if path.suffix == ".bin":
        return path.read_bytes()
    return encode_thinkgear(to_counts(read_recording(path).microvolts, "mindwave"))


def _set_up(folder, rig, data):
    with pytest.MonkeyPatch.context() as patch, Pico(rig, folder / "flash.bin", speed=SPEED) as pico:
        patch.setenv("MINDLATCH_HOME", str(folder / "home"))
        patch.setenv("MINDLATCH_BOARD_TIMEOUT", PATIENCE_SECONDS)
        pico.wear(thinkgear(data / ADA))
        for command in (
            ("train", data / "mindwave", "--channels", "Fp1", "--name", "mw"),
            ("enrol", "ada", data / ADA, "--model", "mw"),
            (*FLASH, pico.port),
            ("pair", "door", "--port", pico.port),
            ("push", "ada", "--device", "door"),
        ):
            assert run([str(word) for word in command]) == 0, command


@pytest.fixture(scope="session")
def door_as_set_up(rig, data, tmp_path_factory, worker_id):
    """A folder with the board's flash and the host's store. Parallel workers share one."""
    import fcntl

    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent
    with (base / "door.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (base / "door").exists():
            draft = tmp_path_factory.mktemp("door-draft")
            _set_up(draft, rig, data)
            draft.rename(base / "door")
    return base / "door"


@pytest.fixture
def door(door_as_set_up, rig, data, home, tmp_path, monkeypatch):
    """A copy of that board, switched on and with ada wearing its headset."""
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", PATIENCE_SECONDS)
    shutil.copytree(door_as_set_up / "home", home)
    shutil.copy(door_as_set_up / "flash.bin", tmp_path)
    with Pico(rig, tmp_path / "flash.bin", speed=SPEED) as pico:
        with Store() as store:
            store.save_device(replace(store.device("door"), port=pico.port))
        pico.wear(thinkgear(data / ADA))
        yield pico
