"""Keeps the module paths of earlier releases working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# An old path, and the modules that now hold its names, in the order in which they are searched.
# All are inside `mindlatch`, unless they start with the name of one of its sister packages.
MOVED = {
    "calibration": ("recognition.calibration",),
    "enrolment": ("recognition.enrolment", "people._enrolling"),
    "evaluation.sheets": ("evaluation._score_matrix",),
    "exporting": ("recognition.exporting",),
    "files": ("_files",),
    "flashing.constants": ("mindlatch_hw.constants",),
    "flashing.merging": ("mindlatch_hw.merging",),
    "headsets.gathering": ("headsets._acquisition",),
    "headsets.scanning": ("boards.scanning",),
    "methods.stretches": ("methods._segments",),
    "model": ("recognition.model",),
    "names": ("_names",),
    "papers": ("methods.host_only",),
    "papers.classifiers": ("methods.host_only.classifiers",),
    "papers.denoisers": ("methods.host_only.denoisers",),
    "papers.extra": ("_extras",),
    "papers.features": ("methods.host_only.features",),
    "papers.hilbert_huang": ("methods.host_only.hilbert_huang",),
    "papers.neighbours": ("methods.host_only.neighbours",),
    "papers.selection": ("methods.host_only.selection",),
    "progress": ("_progress",),
    "studies.bench": ("studies._split",),
    "studies.panel": ("studies._gallery",),
    "template": ("recognition.template",),
    "training": ("recognition.training",),
    "trials": ("recognition.trials",),
    "verification": ("people._verifying", "recognition.verification"),
}

_PREFIX = "mindlatch."


class _OldPaths:
    """An import hook that makes a module for each old path, holding the names of its new homes."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or old not in MOVED:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.removeprefix(_PREFIX)]):
            names = vars(import_module(home if home.startswith("mindlatch_") else _PREFIX + home))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


def install() -> None:
    sys.meta_path.append(_OldPaths())
