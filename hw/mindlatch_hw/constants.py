"""Folding named constants into the code that uses them.

MicroPython folds `const()` only within a module, and keeps each public name in RAM for other modules to
look up. A runtime is compiled whole, so none needs to be kept.
"""

import ast

_Constants = dict[str, dict[str, int]]  # by module, then by name


def _definition(node: ast.AST) -> tuple[str, int] | None:
    match node:
        case ast.Assign(
            targets=[ast.Name(id=name)],
            value=ast.Call(func=ast.Name(id="const"), args=[ast.Constant(value=int(value))]),
        ) if name.isupper() and not name.startswith("_"):
            return name, value
    return None


def _imports(tree: ast.Module) -> list[tuple[str, str, str]]:
    """Each `from module import name as alias`."""
    return [
        (node.module or "", name.name, name.asname or name.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    ]


def _constants(trees: dict[str, ast.Module]) -> _Constants:
    known = {module: dict(filter(None, map(_definition, tree.body))) for module, tree in trees.items()}
    imports = [(module, *each) for module, tree in trees.items() for each in _imports(tree)]
    # A module may hand on what it has imported.
    while found := [
        (module, alias, known[source][name])
        for module, source, name, alias in imports
        if name in known.get(source, ()) and alias not in known[module]
    ]:
        for module, alias, value in found:
            known[module][alias] = value
    return known


class _Folder(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, own: dict[str, int], known: _Constants) -> None:
        self._own = own
        self._modules = {alias: known.get(f"{source}.{name}", {}) for source, name, alias in _imports(tree)}

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        return ast.Pass() if _definition(node) else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.names = [name for name in node.names if (name.asname or name.name) not in self._own]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(self._own[node.id]) if node.id in self._own else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.attr in self._modules.get(node.value.id, ()):
            return ast.Constant(self._modules[node.value.id][node.attr])
        return self.generic_visit(node)


def fold_constants(sources: dict[str, str]) -> dict[str, str]:
    """`sources` are by path, without the ending. Each `NAME = const(literal)` is written where it is used."""
    modules = {path: path.removesuffix("/__init__").replace("/", ".") for path in sources}
    trees = {modules[path]: ast.parse(source) for path, source in sources.items()}
    known = _constants(trees)
    return {
        path: ast.unparse(_Folder(trees[module], known[module], known).visit(trees[module]))
        for path, module in modules.items()
    }
