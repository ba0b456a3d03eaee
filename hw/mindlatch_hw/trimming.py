"""Trimming a whole program of the names that it can do without, since each takes a board's RAM."""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count


def _short_names() -> Iterator[str]:
    return (f"_{number}" for number in count())


def _nodes(roots: Iterable[ast.AST]) -> list[ast.AST]:
    return [node for root in roots for node in ast.walk(root)]


def _is_own(attribute: ast.Attribute) -> bool:
    return ast.unparse(attribute.value) in ("self", "super()")


def _families(nodes: list[ast.AST]) -> Iterable[list[ast.ClassDef]]:
    """The classes, grouped by their first ancestor in the program. None has a second base."""
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    names = {each.name for each in classes}
    parents = {each.name: ast.unparse(base) for each in classes for base in each.bases}
    families = defaultdict(list)
    for each in classes:
        ancestor = each.name
        while parents.get(ancestor) in names:
            ancestor = parents[ancestor]
        families[ancestor].append(each)
    return families.values()


def _shorten_members(family: list[ast.ClassDef], fixed: set[str]) -> None:
    shorter: dict[str, str] = defaultdict(_short_names().__next__)

    def renamed(name: str) -> str:
        is_private = name.startswith("_") and not name.startswith("__")
        return shorter[name] if is_private and name not in fixed else name

    for node in _nodes(family):
        if isinstance(node, ast.Attribute):
            node.attr = renamed(node.attr)
        elif isinstance(node, ast.ClassDef):
            for method in node.body:
                if isinstance(method, ast.FunctionDef):
                    method.name = renamed(method.name)


def _shorten_parameters(function: ast.FunctionDef, fixed: set[str]) -> None:
    body = _nodes(function.body)
    if any(isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef) for node in body):
        return
    shorter = {}
    for parameter, name in zip(function.args.args, _short_names(), strict=False):
        if parameter.arg not in fixed:
            shorter[parameter.arg] = parameter.arg = name
    for node in body:
        if isinstance(node, ast.Name):
            node.id = shorter.get(node.id, node.id)


def drop_unused_methods(sources: dict[str, str]) -> dict[str, str]:
    """These are the ones that only the host calls. A property also slows every store to its object."""
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = _nodes(trees.values())
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)} | {"serve"}  # as main.py does
    for node in nodes:
        if isinstance(node, ast.ClassDef):
            node.body = [
                each
                for each in node.body
                if not isinstance(each, ast.FunctionDef) or each.name in used or each.name.startswith("__")
            ] or [ast.Pass()]
    return {path: ast.unparse(tree) for path, tree in trees.items()}


def shorten_names(sources: dict[str, str]) -> dict[str, str]:
    """Give shared names to the private members of classes, and to the parameters that no call names.

    MicroPython keeps each distinct name until it is reset, with about seven bytes on top of its text.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = _nodes(trees.values())
    foreign = {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _is_own(node)}
    variables = {node.id for node in nodes if isinstance(node, ast.Name)}  # those of a class among them
    for family in _families(nodes):
        _shorten_members(family, foreign | variables)
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            _shorten_parameters(node, keywords | {"self", "r0", "r1", "r2", "r3"})  # as assembly must have
    return {path: ast.unparse(tree) for path, tree in trees.items()}
