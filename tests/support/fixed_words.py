"""Running the viper kernels on CPython as a 32-bit machine would, with every step watched."""

import ast
import importlib
import inspect
import pkgutil

from mindlatch_edge.signal import kernels


class Wrapped(AssertionError):
    """Not an OverflowError, which the board's code would catch."""


def _fitting(value):
    if not -(2**31) <= value < 2**31:
        raise Wrapped(f"{value} does not fit 32 bits")
    return value


def _wrapping(value):
    return (value + 2**31) % 2**32 - 2**31


def _shift(count):
    assert 0 <= count < 32, f"chips differ on a shift by {count}"
    return count


def _index(index):
    assert index >= 0, f"index {index}"  # CPython itself checks the upper end
    return index


def _call(name, node):
    return ast.Call(ast.Name(name, ast.Load()), [node], [])


class _Watcher(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift) and not isinstance(node.right, ast.Constant):
            node.right = _call("_shift", node.right)
        return node if isinstance(node.op, ast.RShift | ast.BitAnd) else _call("_word", node)

    def visit_AugAssign(self, node):
        value = ast.parse(ast.unparse(node.target), mode="eval").body
        return self.visit(ast.Assign([node.target], ast.BinOp(value, node.op, node.value)))

    def visit_Subscript(self, node):
        self.generic_visit(node)
        node.slice = _call("_index", node.slice)
        return node


def watch_kernels(monkeypatch, *, wrap=False):
    """Any intermediate outside 32 bits raises `Wrapped`, or with `wrap` wraps. A bad index always raises."""
    for found in pkgutil.iter_modules(kernels.__path__):
        if found.name.endswith("thumb"):
            continue
        module = importlib.import_module(f"{kernels.__name__}.{found.name}")
        for name, check in (
            ("_word", _wrapping if wrap else _fitting),
            ("_shift", _shift),
            ("_index", _index),
        ):
            monkeypatch.setattr(module, name, check, raising=False)
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.FunctionDef):
                tree = ast.fix_missing_locations(ast.Module([_Watcher().visit(node)], []))
                made = {}
                exec(compile(tree, module.__file__, "exec"), vars(module), made)
                monkeypatch.setattr(getattr(module, node.name), "__code__", made[node.name].__code__)
