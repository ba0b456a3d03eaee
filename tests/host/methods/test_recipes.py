import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.engines.reference import extract
from mindlatch.errors import InputError
from mindlatch.methods import catalog
from mindlatch.methods.default import DEFAULT
from mindlatch.methods.recipes import list_recipes, load_recipe, recipe_from_settings
from support.recipes import plain_montage, signal

SETTINGS = """\
# Nakamura's own set-up: 50 µV
recipe = "psd-ar+lda"

[band]
low_hz = 0.5
high_hz = 30

[windows]
hop_seconds =\N{NO-BREAK SPACE}2

[psd-ar]
order = 8
alpha_hz = [7, 12.5]

[lda]
shrinkage = 0.3
"""


def test_every_listed_recipe_loads():
    entries = list_recipes()
    assert [load_recipe(entry.name).name for entry in entries] == [entry.name for entry in entries]
    assert sum("fixed" in entry.engines for entry in entries) == 1 + 6 * 5


def test_a_name_can_chain_many_parts():
    recipe = load_recipe("Hybrid + entropy+psd-ar+rms+knn")
    assert recipe.name == "hybrid+entropy+psd-ar+rms+knn"
    assert [stage.name for stage in (*recipe.denoisers, recipe.selector)] == ["hybrid", "entropy"]
    assert (len(recipe.features), recipe.windowing.gate_uv) == (2, 50)


@pytest.mark.parametrize(
    ("name", "features", "scorer"),
    [("default+lda", True, False), ("psd-ar+default", False, True), ("shrinkage+default", True, True)],
)
def test_default_is_a_part_too(name, features, scorer):
    recipe = load_recipe(name)
    assert (type(recipe.features[0]) is type(DEFAULT.features[0])) is features
    assert (type(recipe.scorer) is type(DEFAULT.scorer)) is scorer


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("psd_ar+lda", "did you mean psd-ar"),
        ("nonsense", 'no recipe "nonsense"; write FEATURE'),
        ("", "no recipe"),
        ("psd-ar+", "no part"),
        ("psd-ar", "exactly one scorer"),
        ("lda", "needs a feature"),
        ("psd-ar+lda+gmm", "exactly one scorer"),
        ("rms+rms+lda", "twice"),
        ("absent.toml", "Cannot read the recipe absent.toml"),
        ("./", "Cannot read"),
    ],
)
def test_a_bad_name_says_why(name, message):
    with pytest.raises(InputError, match=message):
        load_recipe(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_settings_are_read_as_any_editor_saves_them(tmp_path, encoding, newline):
    (tmp_path / "ear.toml").write_text(SETTINGS, encoding, newline=newline)
    recipe = load_recipe(tmp_path / "ear.toml")
    assert recipe.name == "psd-ar+lda (ear.toml)"
    assert (recipe.band.low_hz, recipe.band.high_hz) == (0.5, 30)
    assert (recipe.windowing.length, recipe.windowing.hop, recipe.windowing.gate_uv) == (256, 256, 50)
    assert (recipe.features[0].order, recipe.features[0].alpha_hz, recipe.scorer.shrinkage) == (
        8,
        (7, 12.5),
        0.3,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("order = 8", "ordre = 8", r'\[psd-ar\], there is no setting "ordre"; choose from alpha_hz'),
        ("order = 8", "order = 8.5", "order is 8.5; it must be a whole number"),
        ("order = 8", "order = true", "whole number"),
        ("order = 8", "order = 0", "order is 0; it must be from 1 to"),
        ("0.3", "nan", "shrinkage is NaN; it must be a number"),
        ("0.3", '"0.3"', "must be a number"),
        ("0.3", "0,3", "not valid TOML.*line 16"),
        ("[7, 12.5]", "[7]", "a list of 2, each a number"),
        ("[7, 12.5]", "[12, 7]", r"\[low, high\]"),
        ("[7, 12.5]", "[7, 20]", "inside around_hz"),
        ("[7, 12.5]", "[7.1, 7.2]", "resolve nothing from 7.1 to 7.2 Hz"),
        ("[lda]", "[gmm]", r'has no "gmm".*\[psd-ar\], \[lda\]'),
        ("[lda]", "[[lda]]", r"under a line \[lda\]"),
        ("[windows]", "[windows]\nseconds = 0.25", "seconds is 0.25; it must be from 0.5"),
        ("high_hz = 30", "high_hz = 80", "high_hz is 80.0"),
        ('"psd-ar+lda"', "3", "give a name in quotes"),
        (SETTINGS, "", "holds no settings"),
        (SETTINGS, "#" * 70_000, "over 65536 bytes"),
        (SETTINGS, "a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_setting_names_the_file_the_value_and_the_fix(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(SETTINGS.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_recipe(str(tmp_path / "bad.toml"))


def test_windows_too_short_for_a_feature_are_refused():
    settings = {"recipe": "wavelet-var+lda", "wavelet-var": {"wavelet": "sym8", "nodes": [0, 0, 0, 0, 4]}}
    with pytest.raises(InputError, match=r"raise seconds under \[windows\] to 4.15"):
        recipe_from_settings(settings)
    recipe = recipe_from_settings({**settings, "windows": {"seconds": 4.15}})
    assert np.isfinite(extract(recipe.extractor(plain_montage(2)), signal(1), 160).features).all()


NUMBERS = st.integers(-1, 20) | st.floats(0, 70) | st.floats() | st.integers()
VALUES = NUMBERS | st.lists(NUMBERS, max_size=4).map(sorted) | st.booleans() | st.sampled_from(["haar", "x"])


@pytest.mark.parametrize("name", [name for name in catalog.FEATURES if name not in ("rms", "hht")])
@given(data=st.data())
def test_any_setting_is_refused_or_gives_finite_features(name, data):
    key = data.draw(st.sampled_from(sorted(vars(catalog.make_part(name)))))
    windows = {"seconds": data.draw(st.sampled_from([0.5, 1.3, 2]))}
    settings = {"recipe": f"{name}+lda", name: {key: data.draw(VALUES)}, "windows": windows}
    try:
        recipe = recipe_from_settings(settings)
    except InputError:
        return
    features = extract(recipe.extractor(plain_montage(2)), signal(1), 160).features
    assert features.size
    assert np.isfinite(features).all()


def test_the_command_lists_recipes_and_parts(cli):
    listed = {entry["name"]: entry["engines"] for entry in cli("recipes", "--json").json["recipes"]}
    assert listed["default"] == listed["wavelet-dct+itr"] == ["numpy", "onnx", "fixed"]
    assert (listed["psd-ar+svm"], listed["hht+fusion"]) == (["numpy", "onnx"], ["numpy"])
    assert all(name in cli("recipes").out for name in ("psd-bands+gmm", "hybrid+", "entropy+"))
    assert "    nodes = [1, 3, 5]\n" in cli("recipes", "--parts").out


def test_loading_a_board_recipe_imports_no_slow_library():
    script = (
        "import sys; from mindlatch.methods.recipes import load_recipe; load_recipe('psd-ar+lda'); "
        "print(*{'scipy.signal', 'sklearn', 'onnx', 'mindlatch.methods.host_only'} & sys.modules.keys())"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""
    )
