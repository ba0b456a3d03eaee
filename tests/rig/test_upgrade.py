import hashlib
import json
import struct
from dataclasses import replace
from pathlib import Path

import pytest

from mindlatch.boards import device_status
from mindlatch.errors import DeviceError
from mindlatch.flashing import compiler, flash, flasher, runtime
from mindlatch.flashing.build import Build
from mindlatch.flashing.installer import Installer
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.repl import Repl
from mindlatch.flashing.uf2 import Block, encode_uf2
from support.door import FLASH


def current_runtime():
    return runtime.make_runtime(Build(load_profile("pico"), "mindwave"), "armv6m")


def upgrade(pico, **options):
    return flash(port=pico.port, board="pico", headset="mindwave", **options)


@pytest.fixture
def next_version(monkeypatch):
    """The runtime before and after a change of version and of code."""
    old = current_runtime()
    files = {**old.files, "new.mpy": compiler.compile_source("NEW = True", "new", "armv6m")}
    assembly = old.assembly.replace(old.version, "99.0")
    monkeypatch.setattr(runtime, "compile_program", lambda *_, **__: (assembly, files))
    return old, current_runtime()


def hashes_of(installed):
    files = {f"/{installed.folder}/{path}": content for path, content in installed.files.items()}
    files["/main.py"] = installed.main
    return {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}


def test_a_power_cut_at_any_write_leaves_the_old_runtime_or_the_new(
    door, door_as_set_up, next_version, cli, micropython, tmp_path
):
    assert upgrade(door).device == "door"
    writes = b"".join(struct.pack("<II", at, len(content)) + content for at, content in door.flash_writes())
    assert device_status("door").version == "99.0"
    assert cli("verify", "ada", "--device", "door").code == 0

    (tmp_path / "writes").write_bytes(writes)
    replay = Path(__file__).with_name("replay_flash_writes.py")
    printed = micropython(replay, door_as_set_up / "flash.bin", tmp_path / "writes", heap="16M")
    states = [json.loads(line) for line in printed.splitlines()]
    old, new = map(hashes_of, next_version)
    kept = {path: digest for path, digest in states[0].items() if path.startswith("/mindlatch-state/")}
    assert len(kept) >= 2  # the key and the template
    assert len(states) > len(new)
    for state in states:
        assert state.items() >= old.items() or state.items() >= new.items()
        assert state.items() >= kept.items()
    assert states[-1] == new | kept


def test_an_interrupted_upgrade_shuts_the_repl_and_can_be_run_again(door, next_version, monkeypatch):
    def interrupt(step, done, total):
        if step == "Copying" and done > total / 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upgrade(door, progress=interrupt)
    assert device_status("door").version == next_version[0].version

    with monkeypatch.context() as patch:  # a host that is killed resets nothing
        patch.setattr(Repl, "__exit__", lambda self, *_: self._transport.serial.close())
        with pytest.raises(KeyboardInterrupt):
            upgrade(door, progress=interrupt)

    done = upgrade(door)
    assert 0 < done.copied < done.files
    status = device_status("door")
    assert (status.version, [held.state for held in status.templates]) == ("99.0", ["current"])


def test_a_runtime_that_fails_its_self_test_is_not_started(door, monkeypatch):
    old = current_runtime()
    failing = compiler.compile_source("def check(): return False", "selftest", "armv6m")
    files = {**old.files, "mindlatch_edge/signal/selftest.mpy": failing}
    monkeypatch.setattr(flasher, "make_runtime", lambda *_: replace(old, files=files, main=b"print('new')"))
    with pytest.raises(DeviceError, match=r"failed its self-test \(signal path\)"):
        upgrade(door)
    assert device_status("door").version == old.version


def test_a_file_damaged_on_its_way_is_caught_by_its_hash(door, monkeypatch):
    write_file = Repl.write_file
    monkeypatch.setattr(Repl, "write_file", lambda self, path, content: write_file(self, path, content[1:]))
    with pytest.raises(DeviceError, match=r"main\.py was damaged"):
        upgrade(door, match_pin=22)
    assert device_status("door").contact == "good"


@pytest.mark.parametrize(
    ("board", "cause"), [("esp32", "does not fit the esp32 profile"), ("pico-w", "has no Bluetooth")]
)
def test_the_wrong_board_is_refused(pico, cli, board, cause):
    result = cli("flash", "--port", pico.port, "--board", board, "--headset", "mindwave")
    assert result.code == 2
    assert cause in result.error


def test_firmware_goes_on_first_and_the_runtime_after_it(door, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MINDLATCH_UF2_DRIVE", str(tmp_path))
    (tmp_path / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2")
    image = encode_uf2([Block(0x2000, 0x10000000, 256, 0, 1, load_profile("pico").uf2_family, b"code")])
    (tmp_path / "download.uf2").write_bytes(image)
    result = cli(*FLASH, door.port, "--firmware", tmp_path / "download.uf2")
    assert "still paired as door" in result.out
    assert (tmp_path / "firmware.uf2").read_bytes() == image


def test_a_port_where_nothing_answers(pico, cli, monkeypatch):
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", "0.5")
    monkeypatch.setattr("mindlatch.flashing.repl._ENTRY_TRIES", 1)
    pico.cut_power()
    result = cli(*FLASH, pico.port)
    assert result.code == 5
    assert "--firmware" in result.error


def test_only_a_boot_py_that_does_something_is_warned_of(pico, caplog):
    new_esp32s = b"# This file is executed on every boot\n#import esp\n#esp.osdebug(None)\n"
    with Repl(pico.port) as repl:
        installer = Installer(repl)
        for content, warnings in ((new_esp32s, 0), (new_esp32s + b"import webrepl\n", 1)):
            repl.write_file("boot.py", content)
            installer._set_aside("boot.py")
            assert len(caplog.records) == warnings
        assert repl.value("sorted(os.listdir())") == ["boot.py.old", "boot.py.old.old"]
