import ast
import re
from pathlib import Path

import pytest

import mindlatch
from mindlatch.cli.flags import with_flags
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("give `rate_hz` or `probe_seconds`", "give --rate or --probe-seconds"),
        ("add `replace=True`", "add --replace"),
        ("use `channels=['Fp1', 'Right AUX']`", "use --channels Fp1,Right AUX"),
        ("use `setup='no-cohort'` or `jobs=0`", "use --setup no-cohort or --jobs 0"),
        ("no person '`id`'; see `mindlatch list`", "no person '`id`'; see `mindlatch list`"),
    ],
)
def test_arguments_become_flags(message, shown):
    assert with_flags(message) == shown


def test_one_error_names_the_argument_in_python_and_the_flag_in_a_shell(ada, cli, tmp_path):
    probe = write_recording(simulate(1, seconds=12), tmp_path / "probe.edf")
    with pytest.raises(mindlatch.InputError, match=r"^`seconds` is 2;"):
        mindlatch.verify(ada, probe, seconds=2)
    assert cli("verify", "ada", probe, "--seconds", 2).error.startswith("Error: --seconds is 2;")


def is_message(node):
    return isinstance(node, ast.Raise) or (isinstance(node, ast.Call) and "warning" in ast.unparse(node.func))


def test_no_error_or_warning_of_the_library_names_a_flag():
    files = [
        file for top in ("host", "export") for file in (ROOT / top).rglob("*.py") if "cli" not in file.parts
    ]
    messages = [
        re.sub(r"`mindlatch [^`]*`", "", ast.unparse(node))  # a whole command is advice for a shell
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if is_message(node)
    ]
    assert len(messages) > 100
    assert [message for message in messages if re.search(r"(?<![\w-])--[a-z]", message)] == []
