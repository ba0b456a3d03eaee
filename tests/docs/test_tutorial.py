"""The tutorial's commands run as they are printed, and print what it says, but for the numbers.

The wearer is simulated, and each command gets a part of their sitting that no other has had.
"""

import io
import itertools
import re
import shlex
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from mindlatch import SimulatedWearer
from mindlatch.boards import scanning
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.cli import cues
from mindlatch.headsets.ports import SerialPort
from mindlatch.simulation import simulate
from support.fake_headsets import SerialDevice
from support.worn_mindwave import WornMindWave

PAGE = (Path(__file__).parents[2] / "docs" / "guides" / "tutorial.md").read_text(encoding="utf-8")
STEPS = [
    (command, [line for line in shown if line and line != "..."])
    for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)
    for command, *shown in map(str.splitlines, block.split("$ mindlatch ")[1:])
]
CODE = "3615"
COMMAND_SECONDS = 180


def without_numbers(text):
    return re.sub(r" +", " ", re.sub(r"-?\d+(\.\d+)?", "N", text))


def run(cli, command, shown, ports):
    for printed, real in ports.items():
        command = command.replace(printed, real)
    result = cli(*shlex.split(command))
    output = result.out + result.err
    assert result.code == 0, output
    for printed, real in ports.items():
        output = output.replace(real, printed)
    assert [line for line in shown if without_numbers(line) not in without_numbers(output)] == []


def test_from_parts_to_a_match_on_a_board(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    head, sitting = WornMindWave(), simulate(1, seconds=COMMAND_SECONDS * len(STEPS), blinks=False)
    starts = itertools.count(step=COMMAND_SECONDS * 512)

    def wear_on():
        head.wearer = SimulatedWearer(sitting.cut(start := next(starts), start + COMMAND_SECONDS * 512), CODE)
        return head.wearer

    wear_on()
    monkeypatch.setattr(sys.modules["mindlatch.cli.commands.enrol"], "is_watched", lambda as_json: True)
    monkeypatch.setattr(cues, "_cue_file", lambda path: nullcontext(lambda cue: head.wearer.show_cue(cue)))
    monkeypatch.setattr("mindlatch.codes.random_code", lambda length=4: CODE)
    monkeypatch.setattr(scanning.bluetooth, "listen", lambda seconds: [])
    monkeypatch.setattr(scanning, "list_ports", lambda: [SerialPort("/dev/rfcomm0", "", None)])
    with SerialDevice(head.play) as headset, SimulatedBoard(tmp_path / "flash") as board:
        for command, shown in STEPS:
            if not command.startswith("flash"):
                monkeypatch.setattr(sys, "stdin", io.StringIO(f"{CODE}\n"))
                board.wear(wear_on())
                run(cli, command, shown, {"/dev/rfcomm0": headset.port, "/dev/ttyACM0": board.port})
    assert STEPS[-1][1][-1].startswith("Match: this is ada")


@pytest.mark.parametrize(("command", "shown"), [step for step in STEPS if step[0].startswith("flash")])
def test_flashing_the_emulated_pico(cli, pico, monkeypatch, command, shown):
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", "60")
    run(cli, command, shown, {"/dev/ttyACM0": pico.port})
