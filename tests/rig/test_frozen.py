"""The firmware that `make firmware` builds, with the runtime frozen in."""

import subprocess
import sys

import pytest

from mindlatch.boards import device_status, verify_on_device
from mindlatch.flashing import flash
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.uf2 import Block, encode_uf2
from support.rig import ROOT, rig_with

sys.path.append(str(ROOT / "benchmarks"))

if sys.platform == "linux":  # as the rig is
    from board_figures import heap_bytes
    from pico import FLASH_ADDRESS


@pytest.fixture(scope="session")
def frozen_uf2(tmp_path_factory):
    path = tmp_path_factory.mktemp("firmware") / "frozen.uf2"
    subprocess.run([ROOT / "hw/firmware/build.sh", rig_with("rp2/built"), path], check=True)
    return path


@pytest.fixture
def stock_uf2(rig, tmp_path):
    image, family = (rig / "firmware.bin").read_bytes(), load_profile("pico").uf2_family
    pages = range(0, len(image), 256)
    blocks = [
        Block(0x2000, FLASH_ADDRESS + at, 256, number, len(pages), family, image[at : at + 256])
        for number, at in enumerate(pages)
    ]
    (tmp_path / "stock.uf2").write_bytes(encode_uf2(blocks))
    return tmp_path / "stock.uf2"


def reflash(pico, **options):
    return flash(port=pico.port, board="pico", headset="mindwave", **options)


def test_key_and_template_survive_both_changes_of_firmware(
    door, frozen_uf2, stock_uf2, tmp_path, monkeypatch
):
    monkeypatch.setenv("MINDLATCH_UF2_DRIVE", str(tmp_path))
    (tmp_path / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2")

    def bootloader(step, *_):
        if step == "Connecting":
            door.install(tmp_path / "firmware.uf2")

    verdicts = [verify_on_device("ada", device="door")]
    done = reflash(door, firmware=frozen_uf2, progress=bootloader)
    assert (done.frozen, done.device) == (True, "door")
    assert heap_bytes(door, lambda: verdicts.append(verify_on_device("ada", device="door"))) <= 38_500

    door.install(stock_uf2)  # by hand, so `flash` has no chance to prepare the board
    verdicts.append(verify_on_device("ada", device="door"))
    assert [verdict.outcome for verdict in verdicts] == ["match"] * 3
    assert not reflash(door).frozen


def test_a_frozen_runtime_of_another_version_is_passed_over(door, frozen_uf2, monkeypatch, caplog):
    door.install(frozen_uf2)
    free_when_frozen = device_status("door").free_memory_bytes
    monkeypatch.setattr("mindlatch_hw.frozen.fingerprint", lambda: "newer")
    assert not reflash(door).frozen
    assert "another version of the runtime" in caplog.text
    status = device_status("door")
    assert status.free_memory_bytes < free_when_frozen - 20_000
    assert [held.state for held in status.templates] == ["current"]
