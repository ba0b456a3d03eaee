import builtins
import re
import subprocess
import symtable
import sys

import pytest

from mindlatch.flashing import compiler
from mindlatch.flashing.build import Build
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.runtime import make_runtime
from mindlatch_hw.merging import CORE, merge_modules
from mindlatch_hw.trimming import drop_unused_methods, shorten_names

SOURCES = {
    "toy/__init__": "from toy.left import Thing as Thing",
    "toy/left": """
import struct
_SIZE = 1
count = 0
def open():
    global count
    count += 1
    return count
def size(_SIZE=_SIZE):
    return _SIZE
class Thing:
    _SIZE = 10
    TWICE = 2 * _SIZE
    def sizes(self):
        return self._SIZE, self.TWICE, _SIZE, struct.calcsize("H"), __name__
""",
    "toy/right": """
from toy import Thing, left
_SIZE = 2
def answer(size):
    from toy.late import late
    return size, left.size(), _SIZE, left.open(), left.open(), open.__module__, Thing().sizes(), late()
""",
    "toy/late": """
from toy import left
from toy.right import answer
size = 3
def late():
    return size, left.size(), answer.__name__[:6]
""",
    "script": "from toy.right import answer\nprint(answer(7))",
}


def run(sources, folder):
    for path, source in sources.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{path}.py").write_text(source)
    return subprocess.check_output([sys.executable, folder / "script.py"], text=True)


def test_a_merged_program_does_the_same_however_its_names_clash(tmp_path):
    merged = merge_modules(SOURCES, ["toy.right"])
    assert set(merged) == {CORE, "toy/late", "script"}
    assert run(merged, tmp_path / "merged") == run(SOURCES, tmp_path / "apart")


CLASSES = {
    "toy": """
class Base:
    _kind = "base"
    def __init__(self, first, second=2, *rest):
        self._first, self._shared = first, [second + each for each in rest]
    def _told(self, first):
        return first, self._first, self._kind, (lambda: first)()
    def tell(self):
        return self._told(0)
    def spare(self):
        return "never asked"
class Other:
    def __init__(self, base):
        self._mine, self._first = base._shared, 5
    def tell(self):
        return self._mine, self._first
""",
    "script": """
from toy import Base, Other
class Derived(Base):
    def _told(self, value):
        self._own = value + 1
        return super()._told(self._own)
print(Derived(1, second=3).tell(), Other(Derived(1, 3, 4)).tell())
""",
}


def test_a_trimmed_program_does_the_same(tmp_path):
    trimmed = shorten_names(drop_unused_methods(CLASSES))
    assert not re.search("_told|_first|_mine|_own|value|spare", "".join(trimmed.values()))
    assert run(trimmed, tmp_path / "trimmed") == run(CLASSES, tmp_path / "whole")


def globals_read(table):
    names = {each.get_name() for each in table.get_symbols() if each.is_global() and each.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_no_name_is_left_dangling_in_a_runtime(monkeypatch, headset):
    """Most of a board's error paths never run on it in a test."""
    monkeypatch.setattr(compiler, "compile_source", lambda source, *_, **__: source.encode())
    files = make_runtime(
        Build(load_profile("pico-w" if headset == "mindwave" else "esp32"), headset), "x86"
    ).files
    known = {*dir(builtins), "const", "micropython", "ptr8", "ptr16", "ptr32", "uint"}
    for path, source in files.items():
        table = symtable.symtable("from __future__ import annotations\n" + source.decode(), path, "exec")
        defined = {each.get_name() for each in table.get_symbols() if each.is_local()}
        assert globals_read(table) - defined - known == set(), path
