"""Recipes by name, or from a TOML file of settings."""

import difflib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mindlatch.errors import InputError
from mindlatch.methods import catalog
from mindlatch.methods.base import Feature, Recipe, Scorer
from mindlatch.methods.catalog import DEFAULT_NAME, Part
from mindlatch.methods.default import DEFAULT
from mindlatch.methods.framing import BandSettings, WindowSettings, check_measures
from mindlatch.methods.recipe_files import read_toml
from mindlatch.methods.settings import Settable, current_settings, shown, with_settings
from mindlatch_export.graph import Denoiser, Selector, Windowing

_FORM = "write FEATURE+SCORER, such as psd-ar+lda, or see `mindlatch recipes`"


@dataclass(frozen=True, kw_only=True)
class RecipeEntry:
    """A recipe that `load_recipe` knows.

    Attributes:
        name: Such as `psd-ar+lda`.
        engines: Those that run it.
    """

    name: str
    engines: tuple[str, ...]


def list_recipes() -> list[RecipeEntry]:
    """Return the default, then every feature with every scorer. Those that most engines run come first."""
    pairs = [
        RecipeEntry(name=f"{feature}+{scorer}", engines=catalog.engines_of(feature, scorer))
        for feature in catalog.FEATURES
        for scorer in catalog.SCORERS
    ]
    pairs.sort(key=lambda entry: -len(entry.engines))
    return [RecipeEntry(name=DEFAULT_NAME, engines=catalog.engines_of()), *pairs]


def _part_names(name: str) -> list[str]:
    names = [part.strip().casefold() for part in name.split("+")]
    known = [DEFAULT_NAME, *catalog.part_names()]
    for part in names:
        if part not in known:
            near = difflib.get_close_matches(part[:40], known, n=1)
            cause = f" ({shown(part)} is no part of one)" if len(names) > 1 else ""
            fix = f"did you mean {near[0]}? See `mindlatch recipes`" if near else _FORM
            raise InputError(f"There is no recipe {shown(name)}{cause}; {fix}.")
    if len(set(names) - {DEFAULT_NAME}) < len(names) - min(2, names.count(DEFAULT_NAME)):
        raise InputError(f"The recipe {shown(name)} names a part twice; name each once.")
    return names


def _parts(names: list[str]) -> list[tuple[str, Part]]:
    """`default` stands for its features; after other features, for its scorer; and last of none, for both."""
    parts: list[tuple[str, Part]] = []
    for index, name in enumerate(names, 1):
        if name != DEFAULT_NAME:
            parts.append((name, catalog.make_part(name)))
            continue
        if index < len(names) or not any(isinstance(part, Feature) for _, part in parts):
            parts += [(name, feature) for feature in DEFAULT.features]
        if index == len(names):
            parts.append((name, DEFAULT.scorer))
    return parts


def _table(settings: Mapping[str, object], name: str) -> Mapping[str, object]:
    table = settings.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{name} is {shown(table)}; write its settings under a line [{name}].")
    return table


def _set(name: str, parts: list[Settable], settings: Mapping[str, object]) -> list[Settable]:
    """Give the table `name` to the parts of that name: each takes the settings that it has."""
    table = _table(settings, name)
    known = [key for part in parts for key in current_settings(part)]
    try:
        for key in table.keys() - known:
            fix = f"choose from {', '.join(known)}" if known else "this part has none"
            raise InputError(f"there is no setting {shown(key)}; {fix}.")
        return [
            with_settings(part, {key: table[key] for key in table.keys() & current_settings(part)})
            for part in parts
        ]
    except InputError as error:
        raise InputError(f"Under [{name}], {error}") from error


def _build(settings: Mapping[str, object]) -> Recipe:
    name = settings.get("recipe", DEFAULT_NAME)
    if not isinstance(name, str):
        raise InputError(f'recipe is {shown(name)}; give a name in quotes, such as "psd-ar+lda".')
    names = _part_names(name)
    named, tables = _parts(names), ["band", "windows", *dict.fromkeys(names)]
    for key in settings.keys() - {"recipe", *tables}:
        raise InputError(
            f'The recipe {name} has no {shown(key)}; give recipe = "NAME", '
            f"and settings under {', '.join(f'[{table}]' for table in tables)}."
        )
    parts = [
        part
        for table in tables[2:]
        for part in _set(table, [part for owner, part in named if owner == table], settings)
    ]
    features = tuple(part for part in parts if isinstance(part, Feature))
    scorers = [part for part in parts if isinstance(part, Scorer)]
    if not features or len(scorers) != 1:
        raise InputError(f"The recipe {shown(name)} needs a feature and exactly one scorer; {_FORM}.")

    # The default's band and windows are tuned for its features; the papers' features have their own.
    own = any(owner == DEFAULT_NAME and isinstance(part, Feature) for owner, part in named)
    windowing = DEFAULT.windowing if own else Windowing(gate_uv=features[0].gate_uv)
    (band,) = _set("band", [BandSettings.of(DEFAULT.band) if own else BandSettings()], settings)
    (windows,) = _set("windows", [WindowSettings.of(windowing)], settings)
    recipe = Recipe(
        name="+".join(names),
        features=features,
        scorer=scorers[0],
        band=band.band(),
        windowing=windows.applied_to(windowing),
        denoisers=tuple(part for part in parts if isinstance(part, Denoiser)),
        selector=next((part for part in parts if isinstance(part, Selector)), None),
    )
    check_measures(recipe)
    return recipe


def recipe_from_settings(settings: Mapping[str, object], *, source: str | None = None) -> Recipe:
    """A recipe from what a TOML file would hold, such as {"recipe": "psd-ar+lda", "psd-ar": {"order": 8}}.

    `source` is how errors name the settings.
    """
    try:
        return _build(settings)
    except InputError as error:
        if source is None:
            raise
        raise InputError(f"{source}: {error}") from error


def _is_name(recipe: str | os.PathLike[str]) -> bool:
    """A file needs no suffix, but cannot pass for a recipe of the catalog."""
    if not isinstance(recipe, str) or {".", "/", os.sep} & set(recipe):
        return False
    return recipe == DEFAULT_NAME or "+" in recipe or not os.path.isfile(recipe)


def read_settings(recipe: str | os.PathLike[str]) -> dict[str, object]:
    """What `recipe_from_settings` takes, from a recipe's name or its TOML file."""
    return {"recipe": recipe} if _is_name(recipe) else read_toml(Path(recipe))


def load_recipe(recipe: str | os.PathLike[str] | Recipe) -> Recipe:
    """Look up a recipe.

    Args:
        recipe: A name such as `default` or `psd-ar+lda`, or the path of a TOML file of settings.

    Returns:
        The recipe. A `Recipe` that is passed in is returned as it is.

    Raises:
        InputError: The name is unknown, or the file or a setting in it is wrong.
    """
    if isinstance(recipe, Recipe):
        return recipe
    if recipe == DEFAULT_NAME:
        return DEFAULT
    settings = read_settings(recipe)
    loaded = recipe_from_settings(settings, source=None if _is_name(recipe) else os.fspath(recipe))
    tuned = settings.keys() - {"recipe"}
    return replace(loaded, name=f"{loaded.name} ({Path(recipe).name})") if tuned else loaded
