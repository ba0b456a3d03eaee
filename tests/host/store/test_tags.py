import json
import pkgutil
import zlib
from dataclasses import dataclass, replace
from importlib import import_module

import pytest

import mindlatch
from mindlatch import InputError, Store, StoreError, Template
from mindlatch.store import codec
from mindlatch.store._tags import TAGS
from mindlatch_export import stages
from mindlatch_export.graph import Step, Storable


def users_step(name, module):
    return dataclass(frozen=True, kw_only=True, eq=False)(type(name, (Step,), {"__module__": module}))


def edited(value, edit):
    plain = json.loads(zlib.decompress(codec.encode(value)))
    edit(plain)
    return zlib.compress(json.dumps(plain).encode())


def test_the_table_names_every_class_of_ours_once():
    for module in pkgutil.walk_packages(mindlatch.methods.__path__, "mindlatch.methods."):
        import_module(module.name)
    ours = [
        (name, module)
        for name, by_module in Storable.defined.items()
        for module in by_module
        if module.startswith("mindlatch") and "slowing" not in module  # the example of extending.md
    ]
    assert set(ours) <= set(TAGS.items())
    assert all(isinstance(getattr(import_module(module), tag), type) for tag, module in TAGS.items())


def test_a_users_classes_load_as_themselves_even_if_they_share_a_name(ada):
    kinds = users_step("Twice", "one"), users_step("Twice", "another")
    with Store() as store:
        store.save_template(replace(ada, steps=tuple(kind() for kind in kinds)))
        assert tuple(map(type, store.template("ada").steps)) == kinds


def test_a_users_class_that_was_stored_without_its_module_loads(ada):
    kind = users_step("FromFormatOne", "script")
    content = edited(replace(ada, steps=(kind(),)), lambda plain: plain["fields"]["steps"][0].pop("module"))
    assert type(codec.decode(content, Template, "ada").steps[0]) is kind


def test_a_class_whose_module_is_not_imported_names_it(ada):
    content = codec.encode(replace(ada, steps=(users_step("Unloaded", "my_script")(),)))
    del Storable.defined["Unloaded"]
    with pytest.raises(StoreError, match="import my_script"):
        codec.decode(content, Template, "ada")


def test_a_users_class_with_one_of_our_names_is_refused_when_saved(ada):
    with Store() as store:
        with pytest.raises(InputError, match=r"script\.Mean .*rename"):
            store.save_template(replace(ada, steps=(users_step("Mean", "script")(),)))
        assert store.people() == []
        store.save_template(replace(ada, steps=(stages.Mean(),)))
        assert type(store.template("ada").steps[0]) is stages.Mean


def test_a_field_from_a_newer_release_is_not_called_damage(ada):
    content = edited(ada, lambda plain: plain["fields"].update(mood=1))
    with pytest.raises(StoreError, match="'mood', from a newer release; upgrade"):
        codec.decode(content, Template, "ada")
