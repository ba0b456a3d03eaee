"""Print what a release promises to programs, one fact a line: `python list_surface.py > COMMIT.txt`.

Run it once in a checkout of each release. `test_surface.py` checks that every line still holds.
"""

import ast
import dataclasses
import inspect
import pkgutil
from importlib import import_module

import typer

# Modules that the manual or the examples name or import. All their names are public.
DOCUMENTED = """
mindlatch.engines.reference_stages mindlatch.headsets.encoding mindlatch.headsets.recorder
mindlatch.headsets.scanning mindlatch.methods.base mindlatch.methods.catalog mindlatch.methods.cohorts
mindlatch.methods.settings mindlatch.papers.features mindlatch.simulation mindlatch_export.graph
mindlatch_export.onnx.measures mindlatch_export.onnx.steps mindlatch_export.stages
mindlatch_export.tables.program
""".split()  # noqa: SIM905


def modules():
    for root in ("mindlatch", "mindlatch_export"):
        yield root
        for found in pkgutil.walk_packages(import_module(root).__path__, f"{root}."):
            if not found.name.startswith("mindlatch.cli.") and "._" not in found.name:
                yield found.name


def defined_names(module):
    for node in ast.parse(inspect.getsource(module)).body:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name


def parameters(function):
    """Positional names, then `*`, then keywords. Those with a default end in `=`."""
    found = inspect.signature(function).parameters.values()
    positional = [each for each in found if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    keywords = [each for each in found if each.kind is each.KEYWORD_ONLY]
    positional, keywords = (
        [each.name + "=" * (each.default is not each.empty) for each in group]
        for group in (positional, keywords)
    )
    return [*positional, "*", *keywords]


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("mindlatch")]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(
        name for name in {*fields, *(name for base in own for name in vars(base))} if name[0] != "_"
    )


def name_facts(path, value):
    yield f"name {path}"
    if inspect.isfunction(value) or (inspect.isclass(value) and inspect.isfunction(value.__init__)):
        yield f"call {path} {' '.join(parameters(value))}"
    if inspect.isclass(value):
        yield f"members {path} {' '.join(members(value))}".rstrip()
        for name in members(value):
            if inspect.isfunction(method := getattr(value, name, None)):
                yield f"call {path}.{name} {' '.join(parameters(method))}"


def python_facts():
    loaded = {name: import_module(name) for name in modules()}
    exported = [
        (name, getattr(each, name)) for each in loaded.values() for name in getattr(each, "__all__", ())
    ]
    for path, module in loaded.items():
        yield f"module {path}"
        yield from (f"name {path}:{name}" for name in getattr(module, "__all__", ()))
        for name in defined_names(module):
            value = getattr(module, name)
            is_exported = any(name == other and value is same for other, same in exported)
            if (
                name[0] != "_"
                and (path in DOCUMENTED or is_exported)
                and not path.startswith("mindlatch.cli")
            ):
                yield from name_facts(f"{path}:{name}", value)


def flags(command):
    return sorted(
        flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"
    )


def command_facts(command, path="mindlatch"):
    yield f"command {path} {' '.join(flags(command))}".rstrip()
    for name, child in getattr(command, "commands", {}).items():
        yield from command_facts(child, f"{path}/{name}")


def wire_facts():
    from mindlatch_protocol import messages

    return (f"message {kind} {layout}" for kind, layout in messages._LAYOUTS.items())


if __name__ == "__main__":
    from mindlatch.cli.app import app

    facts = (*python_facts(), *command_facts(typer.main.get_command(app)), *wire_facts())
    print(*dict.fromkeys(facts), sep="\n")
