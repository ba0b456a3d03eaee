"""Nothing that a release promised to programs may go. `list_surface.py` wrote the listings."""

import dataclasses
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import typer

from mindlatch.cli.app import app
from mindlatch_protocol import messages
from released.list_surface import flags, parameters

FACTS = [
    line.split()
    for listing in Path(__file__).parent.glob("*.txt")
    for line in listing.read_text().splitlines()
]


def check_call(path, *promised):
    """Old calls must still bind: positions stay, keywords and defaults stay, and what is new is optional."""
    now = parameters(pkgutil.resolve_name(path))
    names = [name.rstrip("=") for name in now]
    positional = [name.rstrip("=") for name in promised[: promised.index("*")]]
    assert names[: len(positional)] == positional
    assert [name for name in promised if name not in now and f"{name}=" not in now] == []
    assert [name for name in now if not name.endswith("=") and name not in promised] == []


def check_members(path, *promised):
    kind = pkgutil.resolve_name(path)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert [name for name in promised if name not in fields and not hasattr(kind, name)] == []


def check_command(path, *promised):
    command = typer.main.get_command(app)
    for name in path.split("/")[1:]:
        command = command.commands[name]
    assert set(promised) <= set(flags(command))


def check_message(kind, layout):
    assert messages._LAYOUTS[int(kind)] == layout


CHECKS = {
    "module": import_module,
    "name": pkgutil.resolve_name,
    "call": check_call,
    "members": check_members,
    "command": check_command,
    "message": check_message,
}


@pytest.mark.parametrize("kind", CHECKS)
def test_the_released_surface_is_whole(kind):
    broken = []
    facts = [fact[1:] for fact in FACTS if fact[0] == kind]
    for fact in facts:
        try:
            CHECKS[kind](*fact)
        except (AssertionError, ImportError, AttributeError, KeyError) as error:
            broken.append(f"{fact[0]}: {error!r}")
    assert facts
    assert broken == []


@pytest.mark.parametrize(
    "program",
    [
        "import mindlatch.papers.features as old; old.Rms",
        "from mindlatch.model import *; Model",
        "from mindlatch import training, train; assert training.train is train",
        "from mindlatch.headsets import scanning; scanning.scan",
        "import mindlatch; mindlatch.verify; assert mindlatch.verification.verify is mindlatch.verify",
    ],
)
def test_old_imports_work_in_a_fresh_interpreter(program):
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)
