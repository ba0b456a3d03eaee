import os
import struct
from importlib import resources

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.errors import DeviceError, InputError
from mindlatch.flashing.firmware import install_firmware
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.uf2 import decode_uf2, encode_uf2

RP2040, RP2350, ABSOLUTE = 0xE48BFF56, 0xE48BFF59, 0xE48BFF57


def uf2(family, pages=4, address=0x10000000):
    return b"".join(
        b"UF2\nWQ]\x9e"
        + struct.pack("<6I", 0x2000, address + 256 * page, 256, page, pages, family)
        + bytes([page + 1] * 256).ljust(476, b"\0")
        + b"0o\xb1\n"
        for page in range(pages)
    )


def esp_image(chip_id):
    return b"\xe9".ljust(12, b"\0") + struct.pack("<H", chip_id)


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.setenv("MINDLATCH_UF2_DRIVE", str(tmp_path / "drive"))
    (tmp_path / "drive").mkdir()
    return tmp_path / "drive"


def install(folder, content, board, *, erase=False, enter_bootloader=pytest.fail):
    (folder / "image").write_bytes(content)
    install_firmware(
        folder / "image", load_profile(board), "PORT", erase=erase, enter_bootloader=enter_bootloader
    )


def test_a_running_board_is_sent_to_its_bootloader(tmp_path, drive):
    def appear():
        (drive / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2\n")

    install(tmp_path, uf2(RP2040), "pico", enter_bootloader=appear)
    assert (drive / "firmware.uf2").read_bytes() == uf2(RP2040)


def test_erasing_writes_every_page_of_the_flash(tmp_path, drive):
    (drive / "INFO_UF2.TXT").write_text("Board-ID: RP2350\n")
    preamble = uf2(ABSOLUTE, 2, 0x10FFFF00)[:512]  # RP2350 images open with half of such a pair
    install(tmp_path, preamble + uf2(RP2350), "pico2-w", erase=True)
    content = (drive / "firmware.uf2").read_bytes()
    blocks = decode_uf2(content)[1:]
    assert content.startswith(preamble)
    assert [(block.address, block.number, block.total) for block in blocks] == [
        (0x10000000 + 256 * page, page, 16384) for page in range(16384)
    ]
    assert [block.data[0] for block in blocks[:4]] == [1, 2, 3, 4]
    assert {block.data[:256] for block in blocks[4:]} == {b"\xff" * 256}


@pytest.mark.parametrize(
    ("content", "board", "cause"),
    [
        (b"", "pico", "0 bytes"),
        (b"<html>".ljust(512), "pico", "not a UF2 block"),
        (uf2(RP2040)[:1024], "pico", "block 2 of 4"),
        (uf2(RP2040), "pico2-w", "another chip.*RPI_PICO2_W"),
        (uf2(RP2040), "esp32", "not an ESP32 image"),
        (esp_image(9), "esp32", "for an ESP32-S3"),
        (esp_image(0), "esp32-c3", "for an ESP32\\."),
    ],
    ids=range(7),
)
def test_the_wrong_file_never_reaches_a_board(tmp_path, drive, content, board, cause):
    with pytest.raises(InputError, match=cause):
        install(tmp_path, content, board)


def test_a_copy_of_the_esp32s_profile_cannot_leave_another_chip_unbootable(tmp_path):
    text = (resources.files("mindlatch_hw") / "esp32.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace('chip = "ESP32"', ""))
    with pytest.raises(InputError, match="ESP32-C3, which would not boot from 0x1000"):
        install(tmp_path, esp_image(5), str(tmp_path / "mine.toml"))


@given(st.integers(0, 2047), st.integers(0, 255))
def test_a_uf2_file_is_refused_or_read_exactly(position, byte):
    content = bytearray(uf2(RP2040))
    content[position] = byte
    try:
        blocks = decode_uf2(bytes(content))
    except ValueError:
        return
    assert encode_uf2(blocks) == content


@pytest.mark.unix
def test_esptool_is_run_as_a_program_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    with pytest.raises(InputError, match="pipx install esptool"):
        install(tmp_path, b"\xe9", "esp32")

    esptool = tmp_path / "esptool"
    esptool.write_text(f'#!/bin/sh\necho "$@" >{tmp_path}/arguments\n')
    os.chmod(esptool, 0o755)
    install(tmp_path, b"\xe9", "esp32", erase=True)
    arguments = (tmp_path / "arguments").read_text()
    assert arguments == f"--port PORT --baud 460800 write_flash --erase-all 0x1000 {tmp_path}/image\n"
    for chip_id, board in ((9, "esp32-s3"), (5, "esp32-c3")):
        install(tmp_path, esp_image(chip_id), board)
        assert "write_flash 0x0 " in (tmp_path / "arguments").read_text()

    esptool.write_text(
        "#!/bin/sh\necho 'A fatal error occurred: Failed to connect.'; echo 'See the docs'; exit 2\n"
    )
    with pytest.raises(DeviceError, match="Failed to connect"):
        install(tmp_path, b"\xe9", "esp32")
