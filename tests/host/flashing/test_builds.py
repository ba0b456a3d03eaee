import sys
from importlib import resources
from types import SimpleNamespace

import pytest

from mindlatch.errors import InputError
from mindlatch.flashing.build import Build
from mindlatch.flashing.chip import examine
from mindlatch.flashing.compiler import find_mpy_cross
from mindlatch.flashing.profiles import board_names, load_profile
from mindlatch.flashing.runtime import choices_in, make_runtime

PICO_TOML = (resources.files("mindlatch_hw") / "pico.toml").read_text()


def build(board, headset, **options):
    return Build(load_profile(board), headset, **options)


def test_the_boards():
    assert board_names() == ["esp32", "esp32-c3", "esp32-s3", "pico", "pico-w", "pico2-w"]


@pytest.mark.parametrize("board", board_names())
def test_no_pin_has_two_jobs(board):
    profile = load_profile(board)
    pins = [profile.led, *profile.jumper, *profile.uart[1:], *profile.free_pins]
    assert len(set(pins)) == len(pins)


@pytest.mark.parametrize(
    ("board", "headset", "serves_ble"),
    [
        ("pico", "mindwave", False),
        ("pico-w", "mindwave", True),
        ("pico-w", "muse", False),
        ("pico2-w", "ganglion", False),
        ("esp32", "openearable", True),
    ],
)
def test_a_spare_link_goes_to_the_host(board, headset, serves_ble):
    assert build(board, headset).serves_ble == serves_ble


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--board uno --headset mindwave", "esp32, esp32-c3, esp32-s3, pico, pico-w, pico2-w"),
        ("--board pico --headset emotiv", "no headset 'emotiv'"),
        ("--board pico --headset muse", "needs Bluetooth LE"),
        ("--board pico --headset mindwave --ble", "has no Bluetooth"),
        ("--board pico-w --headset muse --ble", "holds one Bluetooth LE link"),
        ("--board pico2-w --headset mindwave-ble --ble", "holds one Bluetooth LE link"),
        ("--board pico --headset mindwave --match-pin 1", "cannot be on GPIO 1"),
        ("--board pico --headset mindwave --button-pin left", "not a pin"),
        ("--board pico --headset mindwave --match-pin GP16 --button-pin 16", "both on GPIO 16"),
        ("--board pico --headset mindwave --button-pin 16 --cue-pin 16", "cue pin are both on GPIO 16"),
        ("--board pico --headset mindwave --headset-address 12:34:56:78:9A:BC", "HC-05"),
        ("--board esp32 --headset muse --headset-address Muse-1234", "not a Bluetooth address"),
        ("--board pico --headset mindwave --erase", "needs --firmware"),
        ("--board absent.toml --headset mindwave", "No such file"),
    ],
)
def test_what_cannot_work_is_refused_before_the_port_is_touched(cli, arguments, cause):
    result = cli("flash", "--port", "absent", *arguments.split())
    assert result.code == 2
    assert cause in result.error


def test_an_absent_port(cli, tmp_path):
    result = cli("flash", "--port", tmp_path / "tty", "--board", "pico", "--headset", "mindwave")
    assert result.code == 5
    assert "no port" in result.error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_of_ones_own(tmp_path, encoding):
    text = "# Zoë's\n" + PICO_TOML.replace('"LED"', "25")
    (tmp_path / "tiny.toml").write_text(text, encoding=encoding, newline="\r\n")
    profile = load_profile(str(tmp_path / "tiny.toml"))
    assert (profile.name, profile.led, profile.uart) == ("tiny", 25, (0, 0, 1))


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("format = 1", "format = 2", "format is 2"),
        ("[14, 15]", "[14, 14]", "two different pins"),
        ("[14, 15]", '[14, "GP15"]', "GPIO numbers"),
        ("rx = 1", "", "`rx` is missing"),
        ('"rp2"', '"stm32"', "rp2 or esp32"),
        ("[uart]", "[uart", "line"),
        ("230_000", "230", "needs at least"),
        ("230_000", '"230 KB"', "`heap_bytes` is missing or is not of type int"),
    ],
)
def test_a_wrong_profile(tmp_path, right, wrong, cause):
    (tmp_path / "mine.toml").write_text(PICO_TOML.replace(right, wrong))
    with pytest.raises(InputError, match=cause):
        load_profile(str(tmp_path / "mine.toml"))


def test_a_profile_from_before_heap_figures_still_builds(tmp_path):
    (tmp_path / "old.toml").write_text(PICO_TOML.replace("heap_bytes = 230_000", ""))
    assert b"heap_bytes" not in make_runtime(build(str(tmp_path / "old.toml"), "mindwave"), "armv6m").main


@pytest.mark.parametrize(
    ("machine", "fitting"),
    [
        ("Generic ESP32 module with ESP32", "esp32"),
        ("TinyPICO with ESP32-PICO-D4", "esp32"),
        ("Generic ESP32S3 module with ESP32S3", "esp32-s3"),
        ("TinyS3 with ESP32-S3-FN8", "esp32-s3"),
        ("ESP32C3 module with ESP32C3", "esp32-c3"),
    ],
)
def test_each_esp32_takes_only_its_own_profile(machine, fitting):
    answers = "esp32", machine, (1, 25, 0), 11 << 10 | 3 << 8 | 6, True, None
    repl = SimpleNamespace(port="PORT", run=lambda _: "", value=lambda _: answers)
    assert examine(repl, build(fitting, "muse")).architecture == "rv32imc"
    for other in {"esp32", "esp32-s3", "esp32-c3"} - {fitting}:
        with pytest.raises(InputError, match=f"does not fit the {other} profile"):
            examine(repl, build(other, "muse"))


def test_a_missing_compiler_is_named_before_the_port_is_touched(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    result = cli("flash", "--port", "absent", "--board", "pico", "--headset", "mindwave")
    assert result.code == 2
    assert "pip install mpy-cross" in result.error
    (tmp_path / "mpy-cross").touch(0o755)
    assert find_mpy_cross() == str(tmp_path / "mpy-cross")


def test_an_upgrade_keeps_the_options_that_still_apply():
    earlier = build(
        "esp32",
        "muse",
        ble=False,
        match_pin=22,
        button_pin=21,
        cue_pin=19,
        headset_address="12:34:56:78:9A:BC",
    )
    choices = earlier.choices()
    assert build("esp32", "muse").inheriting(choices) == earlier
    changed = build("esp32", "ganglion", button_pin="off").inheriting(choices)
    assert (changed.serves_ble, changed.match, changed.button, changed.address) == (False, 22, None, None)
    assert build("pico-w", "muse").inheriting(choices) == build("pico-w", "muse")


def test_a_board_gets_only_the_modules_it_needs():
    wired = build("pico", "mindwave", match_pin=22)
    runtime = make_runtime(wired, "armv6m")
    code = b"".join(runtime.files.values())
    assert b"ThinkGearDecoder" in code
    assert not [name for name in (b"MuseDecoder", b"Ganglion", b"bluetooth", b"HEADSETS") if name in code]
    assert choices_in(runtime.main.decode()) == wired.choices()
    assert choices_in("print('hello')") is None


@pytest.mark.parametrize(
    ("board", "architecture", "headset"),
    [
        ("pico-w", "armv6m", "muse"),
        ("pico2-w", "armv7emsp", "mindwave"),
        ("esp32", "xtensawin", "openearable"),
        ("esp32", "xtensawin", "mindwave-ble"),
        ("esp32-s3", "xtensawin", "muse"),
        ("esp32-c3", "rv32imc", "ganglion"),
    ],
)
def test_the_runtime_compiles_for_each_chip(board, architecture, headset):
    files = make_runtime(build(board, headset), architecture).files
    assert {content[:2] for content in files.values()} == {b"M\x06"}  # what MicroPython 1.25 loads
    assert any("thumb" in path for path in files) == architecture.startswith("arm")
