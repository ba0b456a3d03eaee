"""Merging the modules that a board always loads into one.

Each module costs a board about half a kilobyte of RAM beyond its code, and milliseconds to find in flash.
A merged module's names stay as they are, unless two would clash.
"""

import ast
import builtins
from collections import deque
from collections.abc import Iterable, Iterator

CORE = "mindlatch_core"
# A builtin is found only once the search of a module's own names has failed, and the core has many.
_QUICK_BUILTINS = "\n".join(f"{name} = {name}" for name in ("bytearray", "bytes", "len", "max", "min"))
_SCOPES = (ast.FunctionDef, ast.ClassDef, ast.Lambda)
_Origin = tuple[str, str]  # a module, and a name that it defines


def _module_of(path: str) -> str:
    return path.removesuffix("/__init__").replace("/", ".")


def _imports(nodes: Iterable[ast.AST]) -> Iterator[tuple[str, _Origin]]:
    """Each name that an import binds. A plain `import a` comes from a module with no name."""
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            source = node.module or "" if isinstance(node, ast.ImportFrom) else ""
            yield from ((name.asname or name.name, (source, name.name)) for name in node.names)


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """What lies in `node`, but not in the functions and classes that it holds."""
    waiting = deque(ast.iter_child_nodes(node))
    while waiting:
        yield (child := waiting.popleft())
        if not isinstance(child, _SCOPES):
            waiting.extend(ast.iter_child_nodes(child))


def _defined(nodes: Iterable[ast.AST]) -> Iterator[str]:
    for node in nodes:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.arg(arg=name):
                yield name
            case ast.Name(id=name, ctx=ast.Store()) | ast.ExceptHandler(name=str(name)):
                yield name


def _locals_of(scope: ast.AST) -> set[str]:
    nodes = list(_in_scope(scope))
    shared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    return set(_defined(nodes)) - shared


class _Program:
    """`members` are the modules to merge, each after those that it imports."""

    def __init__(self, trees: dict[str, ast.Module], roots: Iterable[str]) -> None:
        self.trees = trees
        self.members: list[str] = []
        for root in roots:
            self._add(root, ())
        self._origins = {module: self._top_level(module) for module in self.members}
        self._names: dict[_Origin, str] = {}
        self._choose_names()

    def name_of(self, origin: _Origin) -> str | None:
        """What the core calls it, or None if it is not there."""
        module, name = origin
        source = self._origins.get(module, {}).get(name)
        return None if source is None else self._names.get(source) or self.name_of(source)

    def _add(self, module: str, importers: tuple[str, ...]) -> None:
        if module in self.trees and module not in (*self.members, *importers):
            for _, (source, name) in _imports(self.trees[module].body):
                whole = f"{source}.{name}"
                self._add(whole if whole in self.trees else source, (*importers, module))
            self.members.append(module)

    def _top_level(self, module: str) -> dict[str, _Origin]:
        nodes = list(_in_scope(self.trees[module]))
        return {name: (module, name) for name in _defined(nodes)} | dict(_imports(nodes))

    def _choose_names(self) -> None:
        # A name in the core must hide nothing of MicroPython's, and be hidden by nothing that uses it.
        taken = set(dir(builtins))
        for module, tree in self.trees.items():
            taken |= {name for name, (source, _) in _imports(ast.walk(tree)) if source not in self.trees}
            for node in ast.walk(tree):
                if isinstance(node, ast.FunctionDef | ast.Lambda):
                    taken |= _locals_of(node)
            if module not in self.members:
                taken |= _locals_of(tree)
        for module in self.members:
            for name, origin in self._origins[module].items():
                if origin == (module, name):
                    while name in taken:
                        name += "_"
                    taken.add(name)
                    self._names[origin] = name


class _Renamer(ast.NodeTransformer):
    """Points one module's uses of the merged modules at the core. `used` collects those names."""

    def __init__(self, program: _Program, module: str) -> None:
        self.used: set[str] = set()
        self._program, self._module = program, module
        self._imported = dict(_imports(ast.walk(program.trees[module])))
        self._locals: set[str] = set()

    def _core_name(self, origin: _Origin) -> str | None:
        if name := self._program.name_of(origin):
            self.used.add(name)
        return name

    def visit_Module(self, node: ast.Module) -> ast.AST:
        for child in _in_scope(node):
            if isinstance(child, ast.FunctionDef | ast.ClassDef):
                child.name = self._program.name_of((self._module, child.name)) or child.name
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.Lambda) -> ast.AST:
        for outside in (node.args, *getattr(node, "decorator_list", ())):
            self.visit(outside)
        outer = self._locals
        self._locals = outer | _locals_of(node)
        node.body = list(map(self.visit, node.body)) if isinstance(node.body, list) else self.visit(node.body)
        self._locals = outer
        return node

    visit_Lambda = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        outer, attributes = self._locals, _locals_of(node)
        node.bases = list(map(self.visit, node.bases))
        for index, statement in enumerate(node.body):
            self._locals = outer if isinstance(statement, ast.FunctionDef) else outer | attributes
            node.body[index] = self.visit(statement)
        self._locals = outer
        return node

    def visit_Global(self, node: ast.Global) -> ast.AST:
        return ast.Global([self._core_name((self._module, name)) or name for name in node.names])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        source, program = node.module or "", self._program
        node.names = [
            each
            for each in node.names
            if f"{source}.{each.name}" not in program.members and not program.name_of((source, each.name))
        ]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id == "__name__":
            return ast.Constant(self._module)
        if node.id not in self._locals:
            node.id = self._core_name(self._imported.get(node.id, (self._module, node.id))) or node.id
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.value.id not in self._locals:
            module = ".".join(self._imported.get(node.value.id, ()))
            if name := self._core_name((module, node.attr)):
                return ast.Name(name, node.ctx)
        return self.generic_visit(node)


def merge_modules(sources: dict[str, str], roots: Iterable[str]) -> dict[str, str]:
    """Move `roots`, and all that they import at their top level, into the module `CORE`.

    `sources` are by path, without the ending. The other modules then import from the core.
    """
    trees = {_module_of(path): ast.parse(source) for path, source in sources.items()}
    program = _Program(trees, roots)
    renamers = {module: _Renamer(program, module) for module in trees}
    texts = {module: ast.unparse(renamer.visit(trees[module])) for module, renamer in renamers.items()}
    merged = {CORE: "\n".join([_QUICK_BUILTINS, *(texts[module] for module in program.members)])}
    for path in sources:
        module = _module_of(path)
        is_bare_package = path.endswith("/__init__") and len(trees[module].body) <= 1  # needs only its folder
        if module not in program.members and not is_bare_package:
            used = sorted(renamers[module].used)
            merged[path] = (f"from {CORE} import {', '.join(used)}\n" if used else "") + texts[module]
    return merged
