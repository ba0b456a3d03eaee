import sys
import types

from mindlatch_hw.constants import fold_constants

SOURCES = {
    "toy/codes": "YES = const(1)\nNO = const(2)\nNAMES = {YES: 'yes'}\nBOTH = const(YES + NO)",
    "toy/__init__": "from toy.codes import NO as REFUSED",
    "toy/user": """
from toy import REFUSED, codes
from toy.codes import NAMES, YES

def answer(other):
    from toy.codes import NO
    return YES, NO, REFUSED, codes.NO, codes.BOTH, NAMES[YES], other.NO
""",
}


def test_folded_modules_give_the_same_answers_without_the_names(monkeypatch):
    folded = fold_constants(SOURCES)
    modules = {name: types.ModuleType(name) for name in ("toy.codes", "toy", "toy.user")}
    for (name, module), source in zip(modules.items(), folded.values(), strict=True):
        monkeypatch.setitem(sys.modules, name, module)
        module.const = int
        exec(source, vars(module))
    assert modules["toy.user"].answer(types.SimpleNamespace(NO="its own")) == (
        1,
        2,
        2,
        2,
        3,
        "yes",
        "its own",
    )
    assert not {"YES", "NO", "REFUSED"} & {name for module in modules.values() for name in vars(module)}
