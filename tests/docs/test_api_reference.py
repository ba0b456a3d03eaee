"""Every public name is documented in full, and the reference is made from those docstrings."""

import dataclasses
import inspect
import re
import runpy
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import mindlatch

writer = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs" / "write_api.py")))
PUBLIC = list(writer.public_names())


def test_the_page_is_current():
    assert writer.PAGE.read_text(encoding="utf-8") == writer.page(), "run: python docs/write_api.py"


def undocumented(package, name, value):
    text = inspect.getdoc(value) or ""
    if inspect.isfunction(value):
        wanted = list(inspect.signature(value).parameters)
    elif inspect.isclass(value):
        wanted = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        yield from (each for each in writer.members(value) if not inspect.getdoc(getattr(value, each)))
    else:
        text, wanted = writer.describe(package, name, value)[0], []
    if not text:
        yield "itself"
    yield from (
        each for each in wanted if each[0] != "_" and not re.search(rf"^ +{each}: |`{each}`", text, re.M)
    )


def test_each_argument_field_and_method_is_documented():
    assert {each[1]: missing for each in PUBLIC if (missing := list(undocumented(*each)))} == {}


def classes_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("mindlatch."):
        yield annotation
    for argument in get_args(annotation):
        yield from classes_in(argument)


def test_the_types_that_public_calls_return_are_public():
    returned = {
        kind
        for _, _, value in PUBLIC
        if inspect.isfunction(value)
        for kind in classes_in(inspect.signature(value).return_annotation)
    }
    assert mindlatch.Verdict in returned
    assert returned - {value for _, _, value in PUBLIC if inspect.isclass(value)} == set()
